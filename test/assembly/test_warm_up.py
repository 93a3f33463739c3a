import os
import subprocess
import sys

import pytest

from estimator_nodes.assembly.warm_up import WARM_UPS, run, warm_up_mapping


@pytest.mark.parametrize("warm_up", WARM_UPS, ids=lambda each: " ".join(each.parameters))
def test_a_warm_up_gets_as_far_as_using_every_input_and_suits_its_own_settings(warm_up):
    engine = run(warm_up, warm_up.kinds[0], {})
    required = [topic.name for topic in engine.subscriptions.values() if topic.required]
    assert required
    assert all(engine.monitor.inputs[topic].used for topic in required)
    assert warm_up.suits(engine.settings)


def test_the_mapping_warm_up_uses_its_scans():
    assert warm_up_mapping().monitor.inputs["scan"].used


def test_a_node_warms_up_without_the_simulator_or_scipy():
    script = "import sys, estimator_nodes.assembly.warm_up; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "estimator_nodes.sensors.lidar" in loaded
    assert "estimator_nodes.simulation" not in loaded
    assert not {"scipy.linalg", "scipy.ndimage", "scipy.fft"} & set(loaded.split())


AFTER_WARM_UP = """
import pathlib, sys
from setups import SETUPS
from simulated import cycles
from estimator_nodes.assembly.warm_up import warm_up
from estimator_nodes.filters.compiled import KernelCache
from estimator_nodes.simulation import Robot, Simulation

name, kind, folder = sys.argv[1:]
engine = SETUPS[name].engine(kind, pathlib.Path(folder))
messages = list(Simulation(Robot(SETUPS[name].sensors, speed=1.0)).messages(12))
warm_up(kind, engine.settings)
load = KernelCache.load_overload
KernelCache.load_overload = lambda self, *rest: print(self.function.__name__) or load(self, *rest)
for cycle in cycles(engine, messages):
    for message in cycle.messages:
        message.encode()
print(engine.estimator.state.is_found)
"""


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("lidar", "pf"),
        ("landmarks", "ekf"),
        ("odometry and IMU", "ekf"),
        ("wheels and GPS", "ekf"),
        ("inertial", "ekf"),
    ],
)
def test_a_robot_that_drives_off_needs_no_kernel_that_the_warm_up_left_out(name, kind, tmp_path):
    with_helpers = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", AFTER_WARM_UP, name, kind, tmp_path]
    done = subprocess.run(command, env=with_helpers, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True"]


DURING_FAULTS = """
from drives import ROVER, Drive, rows
from fusion_runs import engine_for
from estimator_nodes.assembly.warm_up import warm_up
from estimator_nodes.filters.compiled import KernelCache

drive, engine = Drive(rows(2)), engine_for(**ROVER)
wheels, imu = drive.wheels(slip=2.0 * drive.during(8, 10)), drive.imu(bias=0.5 * drive.during(12, 14))
fixes = drive.fixes(error=drive.during(17, 20) * (drive.t - 15) * 1j)
warm_up("ekf", engine.settings)
load = KernelCache.load_overload
KernelCache.load_overload = lambda self, *rest: print(self.function.__name__) or load(self, *rest)
print(drive.run(engine, wheels, imu, fixes).share("degraded", 8, 20) > 0.3)
"""


def test_a_fault_needs_no_kernel_that_the_warm_up_left_out():
    with_helpers = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", DURING_FAULTS]
    done = subprocess.run(command, env=with_helpers, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True"]
