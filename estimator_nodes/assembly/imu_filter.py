"""`imu_filter_node`: the extended Kalman filter, with imu_filter_madgwick's topics and parameters."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator_nodes.assembly.engine import assemble, estimator_for
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.core.messages.engine import Cycle, Outgoing
from estimator_nodes.core.messages.listener import TF
from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.timing import restamp_parameter
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.outputs import diagnostics
from estimator_nodes.sensors.imu.attitude import IMU_DATA

_RAW, _MAGNETOMETER = "imu/data_raw", "imu/mag"
_FROM_ENU = {
    "enu": IDENTITY,
    "nwu": Transform.from_planar(0.0, 0.0, -math.pi / 2),
    "ned": Transform.from_rpy((0.0, 0.0, 0.0), (math.pi, 0.0, math.pi / 2)),
}


def _bias(axis: str) -> Any:
    return parameter(
        0.0, f"Hard iron along {axis}. The rest is learnt.", unit="T", at_least=-0.01, at_most=0.01
    )


def _angle(help: str) -> Any:
    return parameter(0.0, help, unit="rad", at_least=-7.0, at_most=7.0)


@dataclass(frozen=True)
class ImuFilterSettings:
    """imu_filter_node

    It reads `imu/data_raw` and `imu/mag`, and publishes `imu/data`. The names are imu_filter_madgwick's.
    """

    use_mag: bool = parameter(True, "Whether to take the heading from `imu/mag`. If not, it starts at 0.")
    world_frame: str = parameter("enu", "The axes of the orientation.", choices=tuple(_FROM_ENU))
    publish_tf: bool = parameter(True, "Publish the orientation on TF, from `fixed_frame` to the IMU's.")
    reverse_tf: bool = parameter(False, "Publish that edge the other way round.")
    fixed_frame: str = parameter("odom", "See `publish_tf`.")
    remove_gravity_vector: bool = parameter(False, "Take gravity out of the published acceleration.")
    orientation_stddev: float = parameter(
        0.0,
        "Above 0, it replaces the filter's own standard deviation.",
        unit="rad",
        at_least=0.0,
        at_most=7.0,
    )
    declination: float = _angle("How far east of true north a compass points.")
    yaw_offset: float = _angle("Added to the yaw.")
    mag_bias_x: float = _bias("x")
    mag_bias_y: float = _bias("y")
    mag_bias_z: float = _bias("z")
    frequency: float = parameter(
        100.0, "How often the messages that have come are sent on.", unit="Hz", at_least=1.0, at_most=2000.0
    )
    restamp_topics: tuple[str, ...] = restamp_parameter()
    gain: float = parameter(0.1, "Madgwick's gain.", ignored="a Kalman filter works out its own")
    zeta: float = parameter(0.0, "The gain of the gyro's bias.", ignored="the bias is always learnt")
    stateless: bool = parameter(False, "Do without the gyro.", ignored="the gyro is always used")
    constant_dt: float = parameter(0.0, "A fixed step.", ignored="for bad stamps, set `restamp_topics`")
    publish_debug_topics: bool = parameter(False, "Publish angles.", ignored="`imu/data` has the orientation")

    @property
    def as_ekf(self) -> EstimatorSettings:
        values = {"motion_model": "inertial", "imu0": _RAW, "publish_imu": True}
        values |= {"frequency": self.frequency, "restamp_topics": list(self.restamp_topics) or None}
        if self.use_mag:
            iron = [1e6 * bias for bias in (self.mag_bias_x, self.mag_bias_y, self.mag_bias_z)]
            values |= {"magnetometer0": _MAGNETOMETER, "magnetometer0_hard_iron": iron}
        return load(EstimatorSettings, values, variant="ekf").settings


class ImuFilterEngine(EstimatorEngine):
    """The IMU is its whole robot, so it needs no TF. It leaves the usual topics to a filter after it."""

    def __init__(self, given: ImuFilterSettings, name: str) -> None:
        super().__init__(name, "ekf", settings := given.as_ekf, estimator_for("ekf", settings))
        self._given, self._has_frame = given, False
        to_true_north = Transform.from_planar(0.0, 0.0, -given.declination)
        world = _FROM_ENU[given.world_frame]
        if not given.use_mag:  # there is no north, and the yaw starts at 0 in any axes
            world = Transform.from_planar(0.0, 0.0, -world.yaw) @ world
        self._world = Transform.from_planar(0.0, 0.0, given.yaw_offset) @ world @ to_true_north
        assemble(self, [diagnostics])
        self.advertise(TF)

    def receive(self, topic: str, message_type: str, data: bytes, now: int) -> None:
        if topic == _RAW and not self._has_frame:
            with suppress(UnusableMessage):  # it is named below
                frame = decode.directly(data, message_type).frame.lstrip("/")
                self.frames, self._has_frame = self.frames._replace(base=frame or self.frames.base), True
        if topic != _MAGNETOMETER or self._has_frame:
            super().receive(topic, message_type, data, now)

    def tick(self, now: int) -> Cycle:
        cycle = super().tick(now)
        return Cycle(cycle.estimates, [new for each in cycle.messages for new in self._converted(each)])

    def _converted(self, message: Outgoing) -> Iterator[Outgoing]:
        if message.topic != IMU_DATA.name:
            yield message
            return
        imu = decode.directly(message.encode(), wire.IMU)
        yield Outgoing(IMU_DATA.name, lambda: self._encode(imu))
        if self._given.publish_tf:
            frames, pose = (
                (self._given.fixed_frame, self.frames.base),
                self._world @ Transform(rotation=imu.orientation),
            )
            edge = (*frames[::-1], pose.inverse()) if self._given.reverse_tf else (*frames, pose)
            yield Outgoing(TF.name, lambda: encode.edge(imu.stamp, *edge))

    def _encode(self, imu: decode.Imu) -> bytes:
        given, attitude, turn = self._given, Transform(rotation=imu.orientation), self._world.matrix
        gravity = self.settings.fusion.spatial.gravitational_acceleration * given.remove_gravity_vector
        force = np.subtract(imu.force, attitude.inverse().apply((0.0, 0.0, gravity)))
        own = turn @ np.reshape(imu.orientation_covariance, (3, 3)) @ turn.T
        spread = given.orientation_stddev**2 * np.eye(3) if given.orientation_stddev else own
        covariances = spread, imu.rate_covariance, imu.force_covariance
        return encode.imu(
            imu.stamp, imu.frame, (self._world @ attitude).rotation, imu.rate, force, covariances
        )
