"""Gazebo Classic, started in its chroot on the world and robot that were written for Harmonic."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from estimator_nodes.clock import SECOND, nanoseconds

FILES = Path(__file__).resolve().parents[1] / "config" / "gazebo"
PERIOD = SECOND // 50  # between two exchanges with the plugin

# It gets a network of its own, with nothing but loopback, since it talks to us through pipes.
_START = """
export HOME=/root ALSOFT_DRIVERS=null GAZEBO_MODEL_DATABASE_URI=
export IGN_IP=127.0.0.1 GAZEBO_IP=127.0.0.1 GAZEBO_MASTER_URI=http://127.0.0.1:11345
ip link set lo up && printf %s "$1" > /tmp/hall.sdf && exec gzserver --seed "$2" /tmp/hall.sdf
"""


def drive_setting(name: str) -> str:
    """A parameter of the robot's DiffDrive plugin."""
    return ElementTree.parse(FILES / "robot.sdf").findtext(f".//plugin[left_joint]/{name}", "")


def classic_sdf() -> str:
    """Harmonic's plugins give way to ours, and its GPU lidar to one that casts rays on the processor."""
    document = ElementTree.parse(FILES / "world.sdf").getroot()
    (world,), (robot,) = document, ElementTree.parse(FILES / "robot.sdf").getroot()
    world.append(robot)
    for parent in list(document.iter()):
        parent[:] = [child for child in parent if child.tag not in ("plugin", "gz_frame_id")]
    for switch in robot.iter("always_on"):
        switch.text = "false"
    (lidar,) = robot.findall(".//sensor[@type='gpu_lidar']")
    lidar.set("type", "ray")
    lidar.findall("lidar")[0].tag = "ray"
    SubElement(world.findall("physics")[0], "real_time_update_rate").text = "0"  # we set the pace
    robot.append(_pipe_plugin(scan_rate=float(lidar.findtext("update_rate", ""))))
    return ElementTree.tostring(document, encoding="unicode")


def _pipe_plugin(scan_rate: float) -> Element:
    plugin = Element("plugin", name="pipe", filename="/opt/libpipe_plugin.so")
    joints = {name: drive_setting(name) for name in ("left_joint", "right_joint")}
    for name, value in {**joints, "period": PERIOD, "scan_period": nanoseconds(1 / scan_rate)}.items():
        SubElement(plugin, name).text = str(value)
    return plugin


@contextmanager
def gazebo_server(chroot: Path, seed: int) -> Iterator["subprocess.Popen[str]"]:
    """Leaving the block closes the server's stdin, which ends it."""
    as_root = ["sudo"] if os.geteuid() else []
    script = ["sh", "-c", _START, "sh", classic_sdf(), str(seed)]
    command = [*as_root, "unshare", "--net", "chroot", str(chroot), *script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
        yield server
