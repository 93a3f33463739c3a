"""Whether an IMU, turned by its mount, agrees with gravity and with the wheels."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import (
    check_finite,
    check_gaps,
    check_mount,
    check_variances,
    speeds_in,
)
from estimator_nodes.core.survey.series import Misreading, Quantity, Resampler, Series
from estimator_nodes.core.survey.streams import (
    Columns,
    Line,
    Offer,
    Remark,
    Role,
    Stream,
    left_out,
    topic_line,
    xyz,
)
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.transform import Transform

_GRAVITY = 9.81
_STEEPEST = math.radians(30)  # the most that a robot leans, on average over a run
_STATIONARY = ("/Imu", "/MagneticField", "/FluidPressure", "/Range")  # types that tell nothing of travel
_CROSSED = "follows {} along another of its axes than TF says; correct the IMU's mount"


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
        yield from (*check_gaps(imu), *(() if _is_alone(survey) else check_mount(survey, imu)))
        for name in ("orientation", "angular_velocity", "linear_acceleration"):
            variances = imu[f"{name}_covariance"]
            if not (variances[:, 0] == -1).all():  # ROS's way to say that the IMU does not measure this
                yield from check_variances(f"{imu.name}: {name}_covariance", variances)
        yield from (*check_finite(imu, "rates", "forces"), *_faults_of(survey, imu))


def series(survey: Survey) -> Iterator[Series]:
    for imu in survey.of_type(wire.IMU):
        if mount := survey.mount_of(imu):
            if imu["rates"].any() and imu["angular_velocity_covariance"][0, 0] != -1:
                yield _turn(survey.resampler(imu), imu, mount)
            if imu["forces"].any() and imu["linear_acceleration_covariance"][0, 0] != -1:
                yield _sway(survey.resampler(imu), imu, mount)


def _turn(clock: Resampler, imu: Stream, mount: Transform) -> Series:
    x, y, z = map(clock.rates, mount.matrix @ imu["rates"].T)
    reverse = "runs the opposite way to {}; correct the IMU's mount, or the sign in one driver"
    degrees = "is 57 times that of {}; have the driver send rad/s, not degrees"
    mistakes = [Misreading(reverse, -z, -1.0), Misreading(degrees, np.radians(z), math.radians(1))]
    mistakes += [Misreading(_CROSSED, other) for other in (x, -x, y, -y)]
    stuck = clock.stuck(imu["rates"][:, np.argmax(abs(mount.matrix[2]))])
    return Series(imu.name, "gyro", Quantity.TURN, z, 3, stuck, mistakes, is_biased=True)


def _sway(clock: Resampler, imu: Stream, mount: Transform) -> Series:
    x, y, _ = map(clock.rates, mount.matrix @ imu["forces"].T)
    mistakes = [Misreading(_CROSSED, other) for other in (x, -x, -y)]
    return Series(imu.name, "accelerometer", Quantity.SWAY, y, 3, misreadings=mistakes, is_biased=True)


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    imus = [imu for imu in survey.of_type(wire.IMU) if imu["rates"].any() or imu["forces"].any()]
    verdict = survey.cross_check
    upright = [imu for imu in imus if all(fault.level != "error" for fault in _faults_of(survey, imu))]
    sound = [imu for imu in upright if verdict.is_usable(imu.name, "gyro", Quantity.TURN)]
    yield left_out(survey.of_type(wire.IMU), "it holds no rates and no accelerations")
    yield left_out(imus, "its readings are faulty, as the errors say")
    yield left_out(sound, "one gyro is enough; to fuse this one too, give it as imu1")
    if sound:
        gyro = Line("imu0_fuse", ["vroll", "vpitch", "vyaw"], "the gyro, whichever way it is mounted")
        drive = Line("motion_model", "inertial", "nothing measures speed, so the IMU drives the estimate")
        topic = topic_line("imu0", sound[0])
        # Only the vertical axis has been compared, and the inertial model needs all three.
        drives = not (survey.odometries or speeds_in(survey)) and verdict.is_sound(
            topic.value, "gyro", Quantity.TURN
        )
        lines = [topic, drive if drives else gyro, *verdict.corrections("imu0", topic.value, "gyro")]
        is_alone = drives and _is_alone(survey) and bool(sound[0]["forces"].any())
        yield Offer(
            Role.FUSES, [*lines, *_attitude(survey, sound[0])] if is_alone else lines, stands_alone=is_alone
        )


def _is_alone(survey: Survey) -> bool:
    """Whether nothing tells how the robot travels. It may then be held any way up, and needs no mount."""
    return all(stream.type.endswith(_STATIONARY) for stream in survey.sensors)


def _attitude(survey: Survey, imu: Stream) -> Iterator[Line]:
    if imu.name != "/imu/data":
        yield Line("publish_imu", True, "imu/data gets the orientation; nothing measures the position")
    if survey.mount_of(imu) is None:
        yield Line("base_link_frame", imu.frame, "TF does not say where the IMU is on the robot")


def _faults_of(survey: Survey, imu: Stream) -> Iterator[Remark]:
    if (mount := survey.mount_of(imu)) is None:
        return
    if imu["linear_acceleration_covariance"][0, 0] != -1:
        yield from _check_gravity(imu, mount, survey.base_of(imu), _is_alone(survey))


def _typical_force(imu: Stream, may_tumble: bool) -> Array:
    forces = imu["forces"][np.isfinite(imu["forces"]).all(axis=1)]
    if may_tumble:
        forces = np.linalg.norm(forces, axis=1, keepdims=True) * (0.0, 0.0, 1.0)
    return np.asarray(np.median(forces, axis=0)) if len(forces) else np.zeros(3)


def _check_gravity(imu: Stream, mount: Transform, base: str, may_tumble: bool) -> Iterator[Remark]:
    force = _typical_force(imu, may_tumble)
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
    if tilt > _STEEPEST and not may_tumble:
        roll, pitch = math.atan2(force[1], force[2]), math.atan2(-force[0], math.hypot(force[1], force[2]))
        yield Remark(
            "error",
            f"{imu.name} contradicts its mount: gravity is {math.degrees(tilt):.0f}° from where "
            f"{base} -> {imu.frame} puts it. Its readings fit roll {roll:.2f} and pitch {pitch:.2f}; "
            "correct the mount, or have the driver send ENU axes, not NED.",
        )
