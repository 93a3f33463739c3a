"""Whether an IMU, turned by its mount, agrees with gravity and with the wheels."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_finite, check_gaps, check_mount, check_variances
from estimator_nodes.core.survey.proposal import Line, Offer, Role, left_out, topic_line
from estimator_nodes.core.survey.streams import Columns, Remark, Stream, xyz
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.core.survey.twists import speeds_in
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.transform import Transform

_GRAVITY = 9.81
_STEEPEST = math.radians(30)  # the most that a robot leans, on average over a run
_TURNING = 0.12  # rad/s
_LONGEST = 1e5  # seconds that are compared


def _columns(message: Any) -> Columns:
    return {
        "rates": xyz(message.angular_velocity),
        "forces": xyz(message.linear_acceleration),
        "orientation_covariance": message.orientation_covariance[::4],
        "angular_velocity_covariance": message.angular_velocity_covariance[::4],
        "linear_acceleration_covariance": message.linear_acceleration_covariance[::4],
    }


SURVEYED = {wire.IMU: _columns}


def findings(survey: Survey) -> Iterator[Remark]:
    for imu in survey.of_type(wire.IMU):
        yield from (*check_gaps(imu), *check_mount(survey, imu))
        for name in ("orientation", "angular_velocity", "linear_acceleration"):
            variances = imu[f"{name}_covariance"]
            if not (variances[:, 0] == -1).all():  # ROS's way to say that the IMU does not measure this
                yield from check_variances(f"{imu.name}: {name}_covariance", variances)
        yield from (*check_finite(imu, "rates", "forces"), *_faults_of(survey, imu))


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    imus = [imu for imu in survey.of_type(wire.IMU) if imu["rates"].any() or imu["forces"].any()]
    sound = [imu for imu in imus if all(fault.level != "error" for fault in _faults_of(survey, imu))]
    yield left_out(survey.of_type(wire.IMU), "it holds no rates and no accelerations")
    yield left_out(imus, "its readings are faulty, as the errors say")
    yield left_out(sound, "one gyro is enough; to fuse this one too, give it as imu1")
    if sound:
        gyro = Line("imu0_fuse", ["vroll", "vpitch", "vyaw"], "the gyro, whichever way it is mounted")
        drive = Line("motion_model", "inertial", "nothing measures speed, so the IMU drives the estimate")
        has_speed = survey.odometries or speeds_in(survey)
        yield Offer(Role.FUSES, [topic_line("imu0", sound[0]), gyro if has_speed else drive])


def _faults_of(survey: Survey, imu: Stream) -> Iterator[Remark]:
    if (mount := survey.mount_of(imu)) is None:
        return
    if imu["linear_acceleration_covariance"][0, 0] != -1:
        yield from _check_gravity(imu, mount, survey.base_of(imu))
    if (wheels := survey.odometry_of(imu)) and imu["angular_velocity_covariance"][0, 0] != -1:
        yield from _check_turns(imu, mount, wheels)


def _typical_force(imu: Stream) -> Array:
    forces = imu["forces"][np.isfinite(imu["forces"]).all(axis=1)]
    return np.asarray(np.median(forces, axis=0)) if len(forces) else np.zeros(3)


def _check_gravity(imu: Stream, mount: Transform, base: str) -> Iterator[Remark]:
    force = _typical_force(imu)
    size = math.hypot(*force)
    if size < 0.5:
        yield Remark(
            "info", f"{imu.name} feels no gravity; leave remove_gravitational_acceleration off for it."
        )
        return
    if not 0.8 * _GRAVITY < size < 1.2 * _GRAVITY:
        unit = "That looks like g; have" if size < 1.3 else "Have"
        yield Remark(
            "error", f"{imu.name} reads gravity as {size:.3g}, not 9.81. {unit} the driver send m/s²."
        )
    tilt = math.acos(np.clip((mount.matrix @ force)[2] / size, -1, 1))
    if tilt > _STEEPEST:
        roll, pitch = math.atan2(force[1], force[2]), math.atan2(-force[0], math.hypot(force[1], force[2]))
        yield Remark(
            "error",
            f"{imu.name} contradicts its mount: gravity is {math.degrees(tilt):.0f}° from where "
            f"{base} -> {imu.frame} puts it. Its readings fit roll {roll:.2f} and pitch {pitch:.2f}; "
            "correct the mount, or have the driver send ENU axes, not NED.",
        )


def _check_turns(imu: Stream, mount: Transform, wheels: Stream) -> Iterator[Remark]:
    """Compared second by second of arrival, which averages noise out and holds even if clocks disagree."""
    edges = wheels.arrivals[0] + np.arange(min(np.ptp(wheels.arrivals), _LONGEST))
    gyro = _means(imu.arrivals, (imu["rates"] @ mount.matrix.T)[:, 2], edges)
    turn_rates = _means(wheels.arrivals, wheels["speeds"][:, 2], edges)
    turning = np.isfinite(gyro) & (np.abs(turn_rates) > _TURNING)
    if turning.sum() < 3:
        return
    ratio = float(np.median(gyro[turning] / turn_rates[turning]))
    if ratio < -0.2:
        problem = "the opposite way to {}; correct the IMU's mount, or the sign in one driver"
    elif ratio < 0.2:
        problem = "hardly at all when {} does; correct the IMU's mount"
    elif ratio > 20:
        problem = f"{ratio:.0f} times as fast as {{}}; have the driver send rad/s, not degrees"
    else:
        if not 0.75 < ratio < 1.33:
            yield Remark(
                "warning",
                f"{imu.name} turns {ratio:.2f} times as fast as {wheels.name}. The wheels skid, or their "
                "separation is set wrong; take the turn rate from the IMU.",
            )
        return
    yield Remark("error", f"{imu.name} turns {problem.format(wheels.name)}.")


def _means(times: Array, values: Array, edges: Array) -> Array:
    """One for each interval, and NaN where it has no value."""
    intervals = np.searchsorted(edges, times)
    counts = np.bincount(intervals, minlength=len(edges) + 1)
    return np.asarray(np.bincount(intervals, values, len(edges) + 1) / np.where(counts, counts, np.nan))[1:-1]
