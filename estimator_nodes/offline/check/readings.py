"""Whether each sensor's numbers can be used."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.messages import wire
from estimator_nodes.offline.check.streams import Stream
from estimator_nodes.offline.check.survey import Survey
from estimator_nodes.offline.summary import Remark
from estimator_nodes.offline.trail import Floats

_COVARIANCES = {
    wire.ODOMETRY: ("twist.covariance",),  # the pose of dead reckoning has no meaningful one
    wire.TWIST_WITH_COVARIANCE: ("twist.covariance",),
    wire.IMU: ("orientation_covariance", "angular_velocity_covariance", "linear_acceleration_covariance"),
    wire.FIX: ("position_covariance",),
}
_VALUES = {wire.ODOMETRY: ("position", "speeds"), wire.IMU: ("rates", "forces")}
_HUGE, _TINY = 1e4, 1e-12


def check_readings(survey: Survey) -> Iterator[Remark]:
    for stream in survey.topics.values():
        if stream.malformed:
            yield Remark(
                "warning" if stream.malformed < stream.count else "error",
                f"{stream.malformed:,} messages on {stream.name} are not a valid {stream.type}; "
                "check the publisher's values and its ROS version.",
            )
    for stream in survey.sensors:
        usable = stream["fixed"][:, 0] > 0 if stream.type == wire.FIX else np.full(stream.count, True)
        for name in _COVARIANCES.get(stream.type, ()) if usable.any() else ():
            yield from _check_variances(f"{stream.name}: {name}", stream[name][usable], stream.type)
        for name in _VALUES.get(stream.type, ()):
            yield from _count(
                stream, ~np.isfinite(stream[name]).all(axis=1), f"NaN in the {name}", "fix its driver"
            )
        if stream.type == wire.FIX:
            yield from _count(stream, ~usable, "no fix", "give the antenna open sky, and wait for a fix")
        elif stream.type == wire.SCAN:
            fix = "check the lidar, and its range_min and range_max"
            yield from _count(stream, stream["hits"][:, 0] == 0, "no usable beam", fix)


def _count(stream: Stream, bad: ArrayLike, what: str, fix: str) -> Iterator[Remark]:
    if count := np.count_nonzero(bad):
        level = "error" if count == stream.count else "warning"
        yield Remark(level, f"{stream.name} has {what} in {count:,} of {stream.count:,} messages; {fix}.")


def _check_variances(name: str, variances: Floats, message_type: str) -> Iterator[Remark]:
    if message_type == wire.IMU and (variances[:, 0] == -1).all():
        return  # ROS's way to say that the IMU does not measure this
    if "twist" in name:
        variances = variances[:, [0, 2]]  # sideways speed is often marked as known, or as unknown
    typical = np.median(variances, axis=0)
    if not (typical >= 0).all():
        yield Remark("error", f"{name} is negative or NaN; have the driver send variances above zero.")
    elif not typical.all():
        yield Remark(
            "warning",
            f"{name} is zero, which claims a perfect sensor, so the estimator will use noise of its own. "
            "Have the driver send real variances, or fit them with `estimator tune`.",
        )
    elif typical.max() > _HUGE:
        yield Remark(
            "warning",
            f"{name} holds {typical.max():.3g}, so fusing that value does nothing. Have the driver send a "
            "real variance, or leave the value out of the configuration.",
        )
    elif typical.min() < _TINY:
        yield Remark(
            "warning",
            f"{name} holds {typical.min():.3g}, which no sensor reaches, so it will overrule the others. "
            "Have the driver send a real variance.",
        )
