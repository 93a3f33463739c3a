"""The pose and the twist within a message."""

from collections.abc import Iterator
from operator import mul

from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.fusion.poses import Pose, PoseChanges, Poses
from estimator_nodes.core.fusion.screen import FARTHEST, Screen
from estimator_nodes.core.fusion.velocities import Twist, Velocities
from estimator_nodes.core.inputs.reader import Reader
from estimator_nodes.core.messages import decode
from estimator_nodes.core.settings.inputs import PosedInput, TwistSource
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import POSITION, VELOCITY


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
