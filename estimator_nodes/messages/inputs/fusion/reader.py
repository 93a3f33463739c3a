"""What the readers of all these inputs have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from estimator_nodes.clock import nanoseconds
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.estimators.fusion.rest import Rest
from estimator_nodes.estimators.fusion.sensor import CompositeSensor, Part, Parts, Rule
from estimator_nodes.estimators.fusion.velocities import level_axes
from estimator_nodes.messages import wire
from estimator_nodes.messages.engine import Topic
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.settings.inputs import WatchedInput


@dataclass
class Shared:
    engine: EstimatorEngine
    rules: list[Rule]
    rest: Rest
    placed_at: int = -1  # the stamp of the last `set_pose`


class Reader(ABC):
    """Subscribes to one input, and splits each message into its measurements."""

    decode = staticmethod(wire.decode)

    def __init__(
        self, shared: Shared, source: WatchedInput, message_type: str, is_wanted: bool = True
    ) -> None:
        self.shared, self.engine, self.topic = shared, shared.engine, source.topic
        self._sensor, self._newest = CompositeSensor(source.topic, shared.rules), -1
        self._is_level = "z" not in self.engine.estimator.state.dynamics.space
        if not is_wanted:
            return
        topic = Topic(source.topic, (message_type,), reliable=False, depth=source.queue_size, required=True)
        self.engine.subscribe(topic, self._receive, self.decode)
        self.engine.on_reset.append(self._restart)
        timeout = source.timeout and nanoseconds(source.timeout)
        self.engine.estimator.watchdog.watch(source.topic, timeout or None, measures_motion=True)

    @abstractmethod
    def parts(self, message: Any, stamp: int) -> Iterator[Part]: ...

    def stamp_of(self, message: Any) -> int:
        return wire.stamp_of(message.header)

    def mount_of(self, frame: str, stamp: int) -> Transform:
        return self.engine.listener.locate(frame, self.engine.frames.base, stamp)

    def sensible(self, axes: tuple[int, ...], orientation: Transform) -> tuple[int, ...]:
        """Those of the axes of a frame in this orientation along which the robot can move."""
        if not self._is_level:
            return axes
        level = level_axes(axes, orientation.rotation)
        if not level and level_axes(axes, IDENTITY.rotation):
            self.engine.monitor.warn(
                (self.topic, "tilted"),
                f"{self.topic}: its z axis is not vertical, so the axes chosen see no motion in the plane; "
                "they are the sensor's own, so fuse all three.",
            )
        return level

    def _restart(self) -> None:
        self._newest = self.shared.placed_at = -1

    def _receive(self, message: Any, now: int) -> None:
        engine = self.engine
        stamp = engine.listener.checked(self.stamp_of(message), now)
        if stamp <= self.shared.placed_at:
            return engine.monitor.rejected(self.topic, "before set_pose")
        if stamp < self._newest <= now and not engine.estimator.rewinds:
            raise UnusableMessage(
                "out of order", "a message is older than the one before; to use it, set smooth_lagged_data."
            )
        self._newest = stamp
        parts: list[Part] = []
        try:
            parts.extend(self.parts(message, stamp))
        finally:  # what came before a part that cannot be used is still good
            if parts:
                engine.estimator.add(self._sensor, Parts(stamp, parts))
        return None
