"""Reading headers: when a message was measured, and where its frame is."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.engine import Engine, Topic
from estimator_nodes.core.messages.source_clock import TOLERANCE, SourceClock
from estimator_nodes.core.messages.tf import MAX_FRAMES, TransformTree
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Transform

TF = Topic("/tf", (wire.TF,), depth=100)
TF_STATIC = Topic("/tf_static", (wire.TF,), latched=True, depth=100)
NO_TRANSFORM = "no transform"


def is_among(topic: str, names: Collection[str]) -> bool:
    """An engine does not know its namespace, so a name may have more before it."""
    return any(f"/{name}".endswith("/" + topic.lstrip("/")) for name in names)


class Listener:
    """Keeps an engine's TF tree up to date."""

    def __init__(
        self,
        engine: Engine,
        max_clock_gap: float,
        longest_delay: float = math.inf,
        restamped: Collection[str] = (),
    ) -> None:
        self._restamped = restamped
        self.tree = TransformTree()
        self.world_frames: Collection[str] = ()  # the engine's own names for them
        self.our_parent_of: Callable[[str], str | None] = lambda child: None
        """Edges that the engine publishes itself are not taken from others."""
        self._monitor, self._max_clock_gap = engine.monitor, nanoseconds(max_clock_gap)
        self._engine, self._longest_delay = engine, longest_delay * SECOND + TOLERANCE
        self._clocks: dict[tuple[str, str], SourceClock] = {}  # by topic and frame, or by a TF edge's frames
        self._unlocated: dict[str, str] = {}  # by topic, the frame that TF last lacked
        engine.subscribe(TF, partial(self._record, TF.name), decode.directly)
        engine.subscribe(TF_STATIC, partial(self._record, TF_STATIC.name), decode.directly)

    def stamp(self, header: Any, now: int) -> int:
        return self.checked(wire.stamp_of(header), now, header.frame_id)

    def unchecked(self, header: Any, now: int) -> int:
        """The stamp as it is, but for the steps of the system's clock."""
        clock = self._clock_of((self._engine.receiving, header.frame_id), now)
        return clock.without_steps(wire.stamp_of(header), now, self._engine.clock_offset)

    def checked(self, stamp: int, now: int, frame: str = "") -> int:
        """The stamp to use. The frame tells apart sensors that share a topic."""
        topic = self._engine.receiving
        clock = self._clock_of((topic, frame), now)
        if self._restamped and is_among(topic, self._restamped):
            return clock.restamped(stamp, now)
        if clock.is_stopped(stamp, now):
            raise UnusableMessage(
                "frozen stamp",
                f"its stamp has stood still for {seconds(now - clock.ticked_at):.1f} s; "
                f"restart its driver, or if that never sets the stamp, add {topic} to restamp_topics.",
            )
        stamp = clock.without_steps(stamp, now, offset := self._engine.clock_offset)
        if abs(stamp - now) > self._max_clock_gap:
            raise UnusableMessage(
                "wrong clock",
                f"a message is stamped {seconds(stamp + offset):.1f} "
                f"but the node's clock reads {seconds(now + offset):.1f}, "
                f"a gap of {abs(seconds(now - stamp)):.1f} s; "
                f"check use_sim_time and that the clocks are in sync, or add {topic} to restamp_topics.",
            )
        corrected = clock.corrected(stamp, now)
        if corrected is None:
            raise UnusableMessage(
                "future stamp",
                f"its first stamps are {seconds(stamp - now):.1f} s ahead of the node's clock, "
                "and were left out; synchronize the clocks.",
            )
        if now - stamp <= self._longest_delay:
            clock.prompt_at = now
        if corrected != stamp:
            self._name_leap(topic, stamp - corrected)
        elif stamp - now > TOLERANCE:
            self._monitor.warn(
                (topic, "ahead"),
                f"{topic}: its stamps run {seconds(stamp - now):.1f} s ahead of the node's clock, "
                "so its readings wait that long; synchronize the clocks.",
            )
        elif now - clock.prompt_at > TOLERANCE:
            cause = "synchronize the clocks"
            if clock.was_prompt:
                cause = "they did not before, so look for a stall in its driver or its link"
            self._monitor.warn(
                (topic, "behind"),
                f"{topic}: its stamps run {seconds(now - stamp):.1f} s behind the node's clock; "
                f"{cause}, or to use such late messages set smooth_lagged_data and history_length.",
            )
        return corrected

    def _clock_of(self, source: tuple[str, str], now: int) -> SourceClock:
        clock = self._clocks.get(source)
        if clock is None or now < clock.heard_at:  # the node's own clock has gone back
            if len(self._clocks) > 2 * MAX_FRAMES:
                self._clocks.clear()
            clock = self._clocks[source] = SourceClock(now)
        clock.heard_at = now
        return clock

    def _name_leap(self, topic: str, leap: int) -> None:
        self._monitor.warn(
            (topic, "leap"),
            f"{topic}: a stamp leapt {seconds(leap):.1f} s ahead, which was taken off; "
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
        topic = self._engine.receiving
        if pose is None:
            self._unlocated[topic] = frame
            self._monitor.provisional.add((topic, NO_TRANSFORM))
            raise UnusableMessage(
                NO_TRANSFORM,
                f"TF does not connect its frame {frame} to {target}; "
                "publish that transform, or correct the name.",
            )
        if self._unlocated.get(topic) == frame:
            del self._unlocated[topic]
            self._monitor.withdraw((topic, NO_TRANSFORM))
        return pose

    def is_world(self, frame: str, base: str) -> bool:
        return self.tree.is_world(frame, base, self.world_frames)

    def _record(self, topic: str, edges: list[decode.Edge], now: int) -> None:
        for edge in edges:
            parent, child = edge.parent.lstrip("/"), edge.child.lstrip("/")
            if self._restamped and is_among(topic, self._restamped):
                edge.stamp = self._clock_of((parent, child), now).restamped(edge.stamp, now)
            try:
                if our_parent := self.our_parent_of(child):
                    self._name_rival(topic, parent, child, our_parent)
                if topic == TF.name and self.tree.can_do_without(parent, child, edge.stamp):
                    self._monitor.used(topic)
                else:
                    self._add(topic, parent, child, edge, now)
            except UnusableMessage as error:  # the message's other edges are still good
                self._monitor.dropped(topic, error.reason, str(error))

    def _name_rival(self, topic: str, parent: str, child: str, our_parent: str) -> None:
        if parent == our_parent:
            raise UnusableMessage(
                "doubled edge",
                f"{parent} -> {child} has another publisher, whose transforms are ignored; "
                "turn that one off, or set publish_tf to false here.",
            )
        self._monitor.warn(
            (topic, "two parents"),
            f"{topic}: {child} would have two parents, {parent} and our {our_parent}; "
            f"if {parent} is the robot's root, make it the base_link_frame, or else drop one edge.",
        )

    def _add(self, topic: str, parent: str, child: str, edge: decode.Edge, now: int) -> None:
        clock, is_static = self._clock_of((parent, child), now), topic == TF_STATIC.name
        stamp = clock.without_steps(edge.stamp, now, self._engine.clock_offset)
        corrected = stamp if is_static else clock.corrected(stamp, now)
        if corrected is None:  # no cause for a warning: some edges are always post-dated, as map -> odom is
            return self._monitor.rejected(topic, "future stamp")
        if corrected != stamp:
            self._name_leap(topic, stamp - corrected)
        self.tree.add(parent, child, corrected, wire.transform_from(edge.pose), is_static)
        return self._monitor.used(topic)
