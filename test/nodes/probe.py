"""A node whose engine only tells what reaches it, so that the shell can be tested by itself."""

import ctypes
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from estimator_nodes.assembly.programs import Program
from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Service, Topic
from estimator_nodes.core.settings.declare import group, parameter
from estimator_nodes.core.settings.start import LifecycleSettings
from estimator_nodes.errors import InputError
from estimator_nodes.filters import rotation
from estimator_nodes.nodes.executables import executable


@dataclass(frozen=True)
class Settings:
    gain: float = parameter(1.0, "How much.", unit="m", at_least=0.0, at_most=10.0, dynamic=True)
    weights: tuple[float, ...] = parameter((1.0,), "Several.", dynamic=True)
    frequency: float = parameter(40.0, "How often.")
    count: int = parameter(1, "How many.", at_least=1)
    optional: float | None = parameter(None, "Not given.")
    topic: str = parameter("reliable", "A topic's name.")
    is_interrupted: bool = parameter(False, "See warm_up.")
    compiles: bool = parameter(False, "See warm_up.")
    ballast: int = parameter(0, "How many bytes an engine holds.")
    lifecycle: LifecycleSettings = group(LifecycleSettings, prefix="")


class Probe(Engine):
    def __init__(self, settings, name):
        super().__init__(nanoseconds(1 / settings.frequency), Monitor())
        self.ballast = b"!" * settings.ballast
        self.subscribe(Topic(settings.topic, (wire.TWIST,)), self.tell("reliable"))
        self.subscribe(Topic("forced", (wire.TWIST,), reliable=False), self.tell("forced"))
        self.subscribe(Topic("latched", (wire.TWIST,), latched=True), self.tell("latched"))
        self.subscribe(Topic("either", (wire.TWIST_STAMPED, wire.TWIST)), self.tell("either"))
        self.subscribe(Topic("mistyped", (wire.TWIST,)), self.tell("mistyped"))
        self.subscribe(Topic("~/time", (wire.TWIST,)), self.tell("clashing"))
        self.subscribe(Topic("odom", (wire.ODOMETRY,)), self.tell("odom"))
        self.subscribe(Topic("poison", (wire.TWIST,)), lambda message, now: 1 / 0)
        self.subscribe(Topic("stall", (wire.TWIST,)), self.stall)
        self.advertise(Topic("~/time", (wire.CLOCK,)))
        self.advertise(Topic("unheard", (wire.CLOCK,)))
        self.advertise(Topic("exotic", ("absent_msgs/msg/Exotic",)))
        self.services += [
            Service("poke", "std_srvs/srv/Empty", lambda request, now: self.tell("poke")(request, now) or {}),
            Service("ask", "std_srvs/srv/Trigger", lambda request, now: {"success": True, "message": name}),
            Service("exotic", "absent_msgs/srv/Exotic", lambda request, now: {}),
        ]

    def tell(self, name):
        return lambda message, now: self.monitor.inform(name, f"Heard {name}.")

    def stall(self, message, now):
        """Be busy for as long as a file exists."""
        Path("stalled").touch()
        while Path("stalled").exists():
            time.sleep(0.01)

    def tick(self, now):
        unheard = Outgoing("unheard", lambda: self.monitor.warn("waste", "Encoded for nobody."))
        return Cycle(messages=[Outgoing("~/time", lambda: encode.clock(now)), unheard])

    def reconfigure(self, changes):
        if changes.get("gain") == 7:
            raise InputError("Not seven.")
        self.monitor.inform("changed", f"Changed {changes}.")

    def close(self):
        self.monitor.inform("closed", "Closed.")


def warm_up(settings):
    """A long start, with Ctrl-C at the worst moment: in a callback from C, which no exception can leave."""
    if settings.is_interrupted:
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        time.sleep(3600)
    if settings.compiles:
        rotation.wrap(7.0)
        while Path("compiling").exists():
            time.sleep(0.01)


@executable
def main():
    return Program(("probe",), Settings, Probe, warm_up=warm_up, has_lifecycle="managed" in sys.argv)


if __name__ == "__main__":
    main()
