"""An engine that writes what the demo's nodes publish into a bag."""

from contextlib import ExitStack
from dataclasses import dataclass

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Topic
from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.offline.bags import BagWriter

FINISHED = "The recording is complete."


@dataclass(frozen=True)
class RecorderSettings:
    bag: str = parameter("", "Where the bag goes.")
    nodes: tuple[str, ...] = parameter((), "The nodes whose poses and statuses are recorded.")
    until: int = parameter(0, "The time at which the recording is complete.", unit="ns")


class RecorderEngine(Engine):
    def __init__(self, settings: RecorderSettings) -> None:
        super().__init__(SECOND // 2, Monitor())
        self._until = settings.until
        self._cleanup = ExitStack()
        self._writer = self._cleanup.enter_context(BagWriter(settings.bag))
        for node in settings.nodes:
            pose = Topic(f"{node}/pose", (wire.POSE,), depth=100)
            status = Topic(f"{node}/status", (wire.DIAGNOSTIC_STATUS,), latched=True)
            self.subscriptions |= {pose.name: pose, status.name: status}

    def receive(self, topic: str, message_type: str, data: bytes, now: int) -> None:
        self._writer.write(now, f"/{topic}", message_type, data)

    def tick(self, now: int) -> Cycle:
        if now >= self._until:
            self.monitor.inform("end", FINISHED)
        return Cycle()

    def close(self) -> None:
        self._cleanup.close()
