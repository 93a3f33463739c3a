"""Reading headers: when a message was measured, and where its frame is."""

from collections.abc import Callable
from functools import partial
from typing import Any

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.messages import wire
from estimator_nodes.messages.engine import Engine, Topic
from estimator_nodes.messages.tf import MAX_FRAMES, TransformTree
from estimator_nodes.models.transform import IDENTITY, Transform

TF = Topic("/tf", (wire.TF,), depth=100)
TF_STATIC = Topic("/tf_static", (wire.TF,), latched=True, depth=100)

_LONGEST_LEAP = SECOND  # a simulator's coarse clock lags the stamps by less


class Listener:
    """Keeps an engine's TF tree up to date."""

    def __init__(self, engine: Engine, max_clock_gap: float) -> None:
        self.tree = TransformTree()
        self.is_ours: Callable[[str, str], bool] = lambda parent, child: False
        """Edges that the engine publishes itself are not taken from others."""
        self._monitor, self._max_clock_gap = engine.monitor, nanoseconds(max_clock_gap)
        self._engine = engine
        self._leads: dict[tuple[str, str], int] = {}  # how far each source last stamped ahead of the clock
        engine.subscribe(TF, partial(self._record, TF.name))
        engine.subscribe(TF_STATIC, partial(self._record, TF_STATIC.name))

    def stamp(self, header: Any, now: int) -> int:
        return self.checked(wire.stamp_of(header), now, header.frame_id)

    def checked(self, stamp: int, now: int, frame: str = "") -> int:
        """The frame tells apart sensors that share a topic."""
        if abs(stamp - now) > self._max_clock_gap:
            raise UnusableMessage(
                "wrong clock",
                f"a message is stamped {seconds(stamp):.1f} but the node's clock reads {seconds(now):.1f}, "
                f"a gap of {abs(seconds(now - stamp)):.1f} s; "
                "check use_sim_time, and that the clocks are in sync.",
            )
        self._refuse_leap(frame, stamp - now, at_first=0)
        if stamp - now > _LONGEST_LEAP:
            topic = self._engine.receiving
            self._monitor.warn(
                (topic, "ahead"),
                f"{topic}: its stamps run {seconds(stamp - now):.1f} s ahead of the node's clock, "
                "so its readings wait that long; synchronize the clocks.",
            )
        return stamp

    def _refuse_leap(self, frame: str, lead: int, at_first: int) -> None:
        """One stamp from the future would make all that follow look old. A lead that lasts is accepted."""
        if len(self._leads) > 2 * MAX_FRAMES:
            self._leads.clear()
        source = self._engine.receiving, frame
        usual, self._leads[source] = self._leads.get(source, at_first), lead
        if lead > _LONGEST_LEAP and lead > usual + _LONGEST_LEAP:
            raise UnusableMessage(
                "future stamp",
                f"a stamp leapt {seconds(lead):.1f} s ahead of the node's clock, and was left out; "
                "check its publisher's clock.",
            )

    def frame(self, name: str) -> str:
        if name.startswith("/"):
            self._monitor.inform(
                ("slash", name), f"The frame {name} is read as {name.lstrip('/')}, as tf2 does."
            )
        return name.lstrip("/")

    def locate(self, frame: str, target: str, stamp: int | None = None) -> Transform:
        """The frame's pose in the target at the stamp, or else the latest. An unnamed frame is the target."""
        if frame == target or not (frame := self.frame(frame)):
            return IDENTITY
        pose = self.tree.lookup(target, frame, stamp) or self.tree.lookup(target, frame)
        if pose is None:
            raise UnusableMessage(
                "no transform",
                f"TF does not connect its frame {frame} to {target}; "
                "publish that transform, or correct the name.",
            )
        return pose

    def _record(self, topic: str, message: Any, now: int) -> None:
        for edge in message.transforms:
            parent, child = edge.header.frame_id.lstrip("/"), edge.child_frame_id.lstrip("/")
            try:
                if self.is_ours(parent, child):
                    raise UnusableMessage(
                        "doubled edge",
                        f"{parent} -> {child} has another publisher, whose transforms are ignored; "
                        "turn that one off, or set publish_tf to false here.",
                    )
                stamp, transform = wire.stamp_of(edge.header), wire.transform_of(edge.transform)
                if topic == TF.name:  # some edges are always post-dated, as map -> odom is
                    self._refuse_leap(f"{parent} -> {child}", stamp - now, at_first=stamp - now)
                self.tree.add(parent, child, stamp, transform, static=topic == TF_STATIC.name)
                self._monitor.used(topic)
            except UnusableMessage as error:  # the message's other edges are still good
                self._monitor.dropped(topic, error.reason, str(error))
