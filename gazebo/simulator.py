"""A headless Gazebo that only moves when it is told to."""

import json
import math
import os
import selectors
import subprocess
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from processes import PATIENCE, running

from estimator_nodes.clock import SECOND, nanoseconds

Message = dict[str, Any]
"""A gz.msgs message in protobuf's JSON, which leaves out zeros. So a missing number reads as 0."""


def stamp_of(time: Message) -> int:
    return int(time["sec"]) * SECOND + time["nsec"] if time else 0


class Simulator:
    """Talks to Gazebo through relay.cc."""

    def __init__(self, relay: "subprocess.Popen[bytes]", world: Path, check: Callable[[], None]) -> None:
        assert relay.stdin and relay.stdout
        self.now = -1
        self._input, self._output, self._check = relay.stdin, relay.stdout, check
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._output, selectors.EVENT_READ)
        self._unread = b""
        self._handlers: dict[str, list[Callable[[Any], None]]] = {}
        self._step = nanoseconds(float(ElementTree.parse(world).findtext(".//max_step_size", "")))
        self.subscribe("/clock", self._take_clock)
        self._listen_until(lambda: self.now >= 0)

    def subscribe(self, topic: str, handler: Callable[[Message], None]) -> None:
        if topic not in self._handlers:
            self._send("subscribe", topic)
        self._handlers.setdefault(topic, []).append(handler)

    def publish(self, topic: str, message_type: str, message: Message) -> None:
        self._send("publish", topic, message_type, json.dumps(message))

    def advance(self, duration: int) -> None:
        """Simulate so many nanoseconds, and hand out the messages on the way."""
        steps = duration // self._step
        end = self.now + steps * self._step
        self._request("/world/hall/control", "gz.msgs.WorldControl", {"pause": True, "multiStep": steps})
        self._listen_until(lambda: self.now >= end)

    def teleport(self, x: float, y: float, yaw: float) -> None:
        orientation = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
        pose = {"name": "robot", "position": {"x": x, "y": y}, "orientation": orientation}
        self._request("/world/hall/set_pose", "gz.msgs.Pose", pose)

    def _take_clock(self, message: Message) -> None:
        self.now = stamp_of(message["sim"])

    def _request(self, service: str, message_type: str, message: Message) -> None:
        replies: list[bool] = []
        self._handlers[service] = [replies.append]
        self._send("request", service, message_type, json.dumps(message))
        self._listen_until(lambda: bool(replies))
        if not replies[0]:
            raise SystemExit(f"Gazebo did not answer {service}; see gazebo.log.")

    def _send(self, *words: str) -> None:
        self._input.write(f"{' '.join(words)}\n".encode())

    def _listen_until(self, condition: Callable[[], bool]) -> None:
        silent_seconds = 0
        while not condition():
            if self._selector.select(timeout=1):
                self._hand_out(self._output.read(1 << 16))
            elif (silent_seconds := silent_seconds + 1) < PATIENCE:
                self._check()
            else:
                raise SystemExit("Gazebo has fallen silent; see gazebo.log.")

    def _hand_out(self, data: bytes) -> None:
        if not data:
            raise SystemExit("The relay to Gazebo has stopped; see relay.log.")
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            name, _, text = line.decode().partition(" ")
            message = json.loads(text, object_hook=lambda fields: defaultdict(int, fields))
            if name == "/clock" and stamp_of(message["sim"]) == self.now:
                continue  # a paused Gazebo repeats the time, which would bury nodes that are already behind
            for handler in self._handlers[name]:
                handler(message)


def own_network() -> dict[str, str]:
    """The variables that keep Gazebo on this machine, and apart from any other Gazebo."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"estimator_nodes_{os.getpid()}"}


@contextmanager
def simulator(installation: Path, world: Path, seed: int, logs: Path) -> Iterator[Simulator]:
    # Nothing else is passed on, since a sourced ROS names libraries and plugins of another Gazebo.
    environment = own_network() | {
        "HOME": str(logs),  # for its own logs and caches
        "PATH": f"{installation / 'bin'}{os.pathsep}{os.defpath}",
        "OGRE2_RESOURCE_PATH": str(installation / "lib" / "OGRE-Next"),
    }
    server = ["gz", "sim", "-s", "--headless-rendering", "--seed", str(seed), str(world)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with (
        running(server, logs / "gazebo.log", env=environment) as gazebo,
        running(["gz-relay"], logs / "relay.log", env=environment, **pipes) as relay,
    ):
        yield Simulator(relay.popen, world, gazebo.check)
