"""The motion models beyond the planar one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.core.settings.declare import SettingError, group, parameter
from estimator_nodes.core.settings.inputs import KINEMATIC_IN_SHORT
from estimator_nodes.models.vectors import TWIST_NAMES

PLANAR, CONSTANT_ACCELERATION, INERTIAL = "planar", "constant_acceleration", "inertial"

_TWIST = " ".join(TWIST_NAMES)
USUAL_PROCESS_NOISE = (
    *(0.05, 0.05, 0.06, 0.03, 0.03, 0.06),
    *(0.025, 0.025, 0.04, 0.01, 0.01, 0.02),
    *(0.01, 0.01, 0.015),
)
"""robot_localization's default."""


def square(entries: tuple[float, ...]) -> NDArray[np.float64]:
    """A covariance from its diagonal, or from all its entries."""
    matrix = np.diag(entries) if len(entries) == 15 else np.reshape(entries, (15, 15))
    return np.asarray((matrix + matrix.T) / 2, np.float64)


def _covariance(default: tuple[float, ...] | None, help: str) -> Any:
    entries = f"the diagonal, or the whole matrix, for {KINEMATIC_IN_SHORT}"
    return parameter(default, help, lengths=(15, 225), entries=entries, at_least=-1e12, at_most=1e12)


def _per_axis(default: tuple[float, ...] | None, help: str) -> Any:
    return parameter(default, help, lengths=(6,), entries=_TWIST, at_least=0.0, at_most=1e4)


def sigma_parameter(default: float, help: str, unit: str) -> Any:
    return parameter(default, help, unit=unit, at_least=1e-9, at_most=100.0)


@dataclass(frozen=True)
class ControlSettings:
    """Control

    Commands on `cmd_vel` become accelerations in the constant-acceleration model.
    """

    use_control: bool = parameter(False, "Whether to listen to `cmd_vel`.")
    stamped_control: bool = parameter(False, "Expect TwistStamped first. Either type is read.")
    control_timeout: float = parameter(
        0.5, "An older command counts as a command to stop.", unit="s", at_least=0.0, at_most=1e6
    )
    control_config: tuple[bool, ...] = parameter(
        (False,) * 6, "The velocities that are commanded.", lengths=(6,), entries=_TWIST
    )
    acceleration_limits: tuple[float, ...] = _per_axis((1.0,) * 6, "The most that a command speeds up.")
    acceleration_gains: tuple[float, ...] = _per_axis((1.0,) * 6, "Acceleration for each unit of shortfall.")
    deceleration_limits: tuple[float, ...] | None = _per_axis(None, "By default the acceleration limits.")
    deceleration_gains: tuple[float, ...] | None = _per_axis(None, "By default the acceleration gains.")


@dataclass(frozen=True)
class ConstantAccelerationSettings:
    """The constant-acceleration model

    robot_localization's 15 variables: x y z roll pitch yaw, their six velocities, and ax ay az.
    """

    process_noise_covariance: tuple[float, ...] | None = _covariance(
        None, "Added each second. Unset, noise enters through speeds and rates, and sensors are calibrated."
    )
    dynamic_process_noise_covariance: bool = parameter(
        False, "Scale the pose's share of that, or of robot_localization's default, by the squared speed."
    )
    initial_state: tuple[float, ...] = parameter(
        (0.0,) * 15,
        "Where each variable starts.",
        lengths=(15,),
        entries=KINEMATIC_IN_SHORT,
        at_least=-1e8,
        at_most=1e8,
    )
    initial_estimate_covariance: tuple[float, ...] = _covariance((1e-9,) * 15, "That of `initial_state`.")
    control: ControlSettings = group(ControlSettings, prefix="")

    def check(self) -> None:
        for key in ("process_noise_covariance", "initial_estimate_covariance"):
            variances = np.linalg.eigvalsh(square(getattr(self, key) or USUAL_PROCESS_NOISE))
            if variances[0] < -1e-12 * max(variances[-1], 1.0):
                raise SettingError(
                    key,
                    "is not a covariance; look for a negative variance, or a cross term that is too large",
                )


@dataclass(frozen=True)
class SpatialSettings:
    """Both models with velocities"""

    two_d_mode: bool | None = parameter(
        None, "Stay level, at z = 0. Off, unless there are fixes and nothing measures tilt or climb."
    )
    gravitational_acceleration: float = parameter(9.80665, "g.", unit="m/s²", at_least=0.0, at_most=100.0)
    publish_acceleration: bool = parameter(False, "Whether to publish `accel/filtered`.")
    no_sideslip: bool | None = parameter(
        None,
        "The robot moves along its x axis only. Off, unless there are fixes and vx is fused without vy, "
        "or a level robot senses neither its speed nor its heading.",
    )
    sideslip_noise: float = sigma_parameter(0.2, "How fast it may still move along y and z.", "m/s")
    standstill: bool | None = parameter(
        None,
        "Hold the velocities at zero while the wheels or the IMU show rest. By default only the wheels can, "
        "and not with `process_noise_covariance`.",
    )


@dataclass(frozen=True)
class FusionSettings:
    """The motion model"""

    motion_model: str | None = parameter(
        None,
        "By default `constant_acceleration` with an IMU, pose, twist, `odom1`, `_fuse` or `_config`, "
        "else `planar`.",
        choices=(PLANAR, CONSTANT_ACCELERATION, INERTIAL),
    )
    disabled_at_startup: bool = parameter(False, "Do nothing until the service `enable` is called.")
    print_diagnostics: bool = parameter(True, "Publish diagnostics.", ignored="diagnostics are always on")
    transform_timeout: float = parameter(
        0.0, "Wait for TF.", ignored="an input never waits for TF, but takes the latest transform"
    )
    permit_corrected_publication: bool = parameter(
        False,
        "Repeat a stamp.",
        ignored="stamps always increase, and a correction shows in the next estimate",
    )
    debug: bool = parameter(False, "Write a trace.", ignored="record a bag, and run `estimator replay` on it")
    debug_out_file: str = parameter("", "The trace's file.", ignored="no trace is written")
    spatial: SpatialSettings = group(SpatialSettings, prefix="")
    constant_acceleration: ConstantAccelerationSettings = group(ConstantAccelerationSettings, prefix="")
