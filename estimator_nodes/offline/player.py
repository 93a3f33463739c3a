"""Bags as engines: one plays into live estimators, and one records what the demo's nodes publish."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Topic
from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.offline.bags import Bag, BagWriter
from estimator_nodes.offline.replay.playback import playback

_PERIOD = SECOND // 200
_DISCOVERY = 2 * SECOND  # the clock stands this long, while subscribers find our topics
_ESTIMATES = ("/amcl_pose", "/particle_cloud", "/odometry/filtered", "/clock")
FINISHED = "The recording is complete."


@dataclass(frozen=True)
class PlayerSettings:
    bag: str = parameter("", "The bag to play.")
    rate: float = parameter(1.0, "Recorded seconds in a real one.", at_least=0.01, at_most=1000)
    drop_tf: str = parameter("odom", "The frame whose recorded transform is left out.")


class PlayerEngine(Engine):
    """Publishes /clock, and all that was recorded but the estimates, which would fight the live ones."""

    def __init__(self, settings: PlayerSettings) -> None:
        super().__init__(_PERIOD, Monitor())
        self._settings = settings
        self._cleanup = ExitStack()
        self._bag = self._cleanup.enter_context(Bag(settings.bag))
        self._began: int | None = None
        played = [name for name in self._bag.topics if not name.endswith(_ESTIMATES)]
        for name in played:
            message_type = self._bag.topics[name].type
            latched = name.endswith("tf_static") or message_type == wire.GRID
            self.advertise(Topic(name, (message_type,), latched=latched, depth=100))
        self.advertise(Topic("/clock", (wire.CLOCK,)))
        self._messages = playback(self._bag, set(played), set(), self._bag.start, self._bag.end + 1)
        self._next = next(self._messages, None)
        self._start = self._time = self._latest = self._next[0] if self._next else self._bag.start

    def tick(self, now: int) -> Cycle:
        self._began = self._began or now + _DISCOVERY
        elapsed = nanoseconds(self._settings.rate * (now - self._began) / SECOND)
        self._time = max(self._time, self._start + elapsed)
        if not self._next:  # one more second lets the estimators finish with the last messages
            self._time = min(self._time, self._latest + SECOND)
        outgoing = [Outgoing("/clock", partial(encode.clock, self._time))]
        while self._next and elapsed >= 0 and self._next[0] <= self._time:
            self._latest, topic, message_type, data = self._next
            content = partial(self._without_dropped_edge if message_type == wire.TF else bytes, data)
            outgoing.append(Outgoing(topic, content))
            self._next = next(self._messages, None)
            if not self._next:
                self._report_end()
        return Cycle(messages=outgoing)

    def close(self) -> None:
        self._cleanup.close()

    def _without_dropped_edge(self, data: bytes) -> bytes:
        try:
            message = wire.decode(data, wire.TF)
        except UnusableMessage:
            return data  # the estimator will name it
        dropped = self._settings.drop_tf.lstrip("/")
        message.transforms = [
            edge for edge in message.transforms if edge.child_frame_id.lstrip("/") != dropped
        ]
        return wire.encode(message)

    def _report_end(self) -> None:
        for text in self._bag.damage:
            self.monitor.warn(text, text)
        self.monitor.inform("end", f"{self._bag.path} has ended.")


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
