"""What the readers of the numbered inputs have in common, and the pose and the twist within a message."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from operator import mul
from typing import Any

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import CompositeSensor, Part, Parts
from estimator_nodes.core.fusion.poses import Pose, PoseChanges, Poses
from estimator_nodes.core.fusion.screen import FARTHEST, Screen
from estimator_nodes.core.fusion.velocities import Twist, Velocities, level_axes
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.core.settings.inputs import PosedInput, TwistSource, WatchedInput
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import POSITION, VELOCITY


class Reader(ABC):
    """Subscribes to one input, and splits each message into its measurements."""

    decoder = staticmethod(decode.directly)

    def __init__(
        self,
        engine: EstimatorEngine,
        source: WatchedInput,
        message_type: str | tuple[str, ...],
        is_wanted: bool = True,
        triggers_estimate: bool = False,
    ) -> None:
        self.engine, self.topic = engine, source.topic
        self._sensor, self._newest = CompositeSensor(source.topic, engine.rules), -1
        self._sensor.triggers_estimate = triggers_estimate
        self._is_level = "z" not in engine.estimator.state.dynamics.space
        self._delay = nanoseconds(source.delay)
        if not is_wanted:
            return
        types = (message_type,) if isinstance(message_type, str) else message_type
        topic = Topic(source.topic, types, reliable=False, depth=source.queue_size, required=True)
        engine.subscribe(topic, self._receive, self.decoder)
        engine.on_reset.append(self._restart)
        timeout = source.timeout and nanoseconds(source.timeout)
        engine.estimator.watchdog.watch(source.topic, timeout or None, measures_motion=True)

    @abstractmethod
    def parts(self, message: Any, stamp: int) -> Iterator[Part]: ...

    def mount_of(self, frame: str, stamp: int) -> Transform:
        """A world frame gives a measurement's axes, but its origin is no place on the robot."""
        listener, base = self.engine.listener, self.engine.frames.base
        pose = listener.locate(frame, base, stamp)
        is_mount = pose is IDENTITY or not listener.is_world(frame, base)
        return pose if is_mount else Transform(rotation=pose.rotation)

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

    def take(self, message: Any, stamp: int, now: int) -> None:
        engine = self.engine
        if stamp <= engine.placed_at:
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

    def _restart(self) -> None:
        self._newest = -1

    def _receive(self, message: Any, now: int) -> None:
        stamp = wire.stamp_of(message.header) if hasattr(message, "header") else message.stamp
        self.take(message, self.engine.listener.checked(stamp, now) - self._delay, now)


class PosePart:
    def __init__(
        self, reader: Reader, source: PosedInput, threshold: float, speeds: type[Velocities] = Velocities
    ) -> None:
        self._reader, self._source = reader, source
        self._screen = Screen(reader.engine.monitor, source, POSITION)
        settings = reader.engine.settings
        changes = PoseChanges(source.topic, speeds(source, threshold, settings))
        self._fuse = (changes if source.differential else Poses(source, threshold, settings)).fuse

    def read(self, message: decode.Odometry, stamp: int, child: str = "") -> Iterator[Part]:
        reader, screen, source = self._reader, self._screen, self._source
        if not screen.wanted:
            return
        mount, frame = reader.mount_of(child, stamp), IDENTITY
        if not source.differential:
            frame = reader.engine.listener.locate(message.frame, reader.engine.frames.world, stamp)
        axes = reader.sensible(screen.wanted, mount if source.differential else frame)
        position, has_angles = message.pose[:3], screen.wanted[-1] >= 3
        rotation = screen.rotation(message.pose[3:], matters=has_angles)
        usable = tuple(axis for axis in axes if rotation or axis < 3)
        screened = screen.usable(usable, (*position, 0.0, 0.0, 0.0), message.pose_covariance)
        is_whole = (rotation or not has_angles) and all(abs(position[i]) < FARTHEST for i in axes if i < 3)
        # Composing poses would spread one bad field over the rest.
        if screened and (is_whole or not (source.differential or source.relative or mount is not IDENTITY)):
            x, y, z = (value if abs(value) < FARTHEST else 0.0 for value in position)
            pose = Transform((x, y, z), rotation or IDENTITY.rotation)
            yield self._fuse, Pose(stamp, pose, screened, frame, mount)


class TwistPart:
    def __init__(
        self, reader: Reader, source: TwistSource, threshold: float, speeds: type[Velocities] = Velocities
    ) -> None:
        self._reader, self._screen = reader, Screen(reader.engine.monitor, source, VELOCITY)
        self._velocities = speeds(source, threshold, reader.engine.settings)
        self._tells_rest = "vx" in source.fused
        self._scales = (source.velocity_scale,) * 3 + (source.rate_scale,) * 3

    def read(self, message: decode.Odometry, stamp: int) -> Iterator[Part]:
        reader, screen = self._reader, self._screen
        if not screen.wanted:
            return
        mount, values = reader.mount_of(message.child, stamp), tuple(map(mul, self._scales, message.twist))
        if screened := screen.usable(reader.sensible(screen.wanted, mount), values, message.twist_covariance):
            yield self._velocities.fuse, (twist := Twist(values, screened, mount))
            if self._tells_rest:
                yield reader.engine.rest.hear, (self._velocities, twist)
