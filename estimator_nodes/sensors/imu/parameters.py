import math
from dataclasses import dataclass

from estimator_nodes.core.settings.declare import SettingError, family, group, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, PosedInput, Trait, noise_of, scale_of, threshold_of
from estimator_nodes.core.settings.motion import INERTIAL, sigma_parameter
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.vectors import ACCELERATION_NAMES, TWIST_NAMES


@dataclass(frozen=True)
class ImuInput(PosedInput):
    """IMUs

    The three angular rates are fused unless told otherwise. In the inertial model, the rates and
    accelerations of `imu0` drive the motion, and only its orientation can be fused.
    """

    offers = POSE_NAMES[3:] + TWIST_NAMES[3:] + ACCELERATION_NAMES
    usual = TWIST_NAMES[3:]
    life, is_noisy = 10_000.0, True

    remove_gravitational_acceleration: bool | None = parameter(
        None, "Whether the accelerations include gravity. By default they do, except with `_config`."
    )
    pose_rejection_threshold: float = threshold_of("An orientation")
    twist_rejection_threshold: float = threshold_of("An angular rate")
    linear_acceleration_rejection_threshold: float = threshold_of("An acceleration")
    angular_velocity_rejection_threshold: float = parameter(
        math.inf, "Never read by robot_localization.", ignored="use `_twist_rejection_threshold`"
    )
    rate_noise: float | None = noise_of("rate", "rad/s")
    acceleration_noise: float | None = noise_of("acceleration", "m/s²")
    rate_scale: float = scale_of("angular rates")

    @property
    def feels_gravity(self) -> bool:
        given = self.remove_gravitational_acceleration
        return self.config is None if given is None else given

    @property
    def bounds(self) -> tuple[str, ...]:
        return ("roll", "pitch") if self.feels_gravity and {"ax", "ay"} <= set(self.fused) else ()

    @property
    def is_compass(self) -> bool:
        return "yaw" in self.fused and not self.differential

    @property
    def turns(self) -> bool:
        return "vyaw" in self.fused

    @property
    def traits(self) -> tuple[Trait, ...]:
        return (Trait.GYRO,) if self.turns else ()

    @property
    def drives(self) -> str | None:
        return INERTIAL if self.is_first else None

    def bias(self, part: str) -> tuple[str, ...]:
        """The states of the gyro's or the accelerometer's bias, along the IMU's own axes."""
        return tuple(f"{self.name}_{part}_bias_{axis}" for axis in "xyz")

    @property
    def skew(self) -> tuple[str, ...]:
        """The states that correct its mount. No roll is among them: it would look just like the road's."""
        return "", f"{self.name}_mount_pitch", f"{self.name}_mount_yaw"


@dataclass(frozen=True)
class InertialSettings:
    """The inertial model

    `imu0` drives the motion, and its biases are always learnt. The noises should cover vibration and scale
    errors too, so they are well above a data sheet's, and the messages' covariances are not used.
    """

    gyro_noise: float = sigma_parameter(0.002, "The attitude's error after 1 s.", "rad")
    accelerometer_noise: float = sigma_parameter(0.05, "The velocity's error after 1 s.", "m/s")
    usual_speed: float = sigma_parameter(
        1.0, "With nothing to measure the speed, or until the first fix, it is taken to stay this low.", "m/s"
    )


@dataclass(frozen=True)
class BiasSettings:
    """IMU biases

    Learnt in the inertial model, and wherever `calibrate` has them.
    """

    gyro_bias_sigma: float = sigma_parameter(0.05, "How large the bias may be at the start.", "rad/s")
    gyro_bias_noise: float = sigma_parameter(2e-5, "How far it wanders in 1 s.", "rad/s")
    accelerometer_bias_sigma: float = sigma_parameter(0.2, "How large the bias may be at the start.", "m/s²")
    accelerometer_bias_noise: float = sigma_parameter(1e-3, "How far it wanders in 1 s.", "m/s²")


@dataclass(frozen=True)
class ImuSettings(CoreSettings):
    imus: tuple[ImuInput, ...] = family(ImuInput, "imu", only=GAUSSIAN)
    publish_imu: bool = parameter(
        False, "Send each message of `imu0` on to `imu/data`, with the estimate's orientation.", only=GAUSSIAN
    )
    inertial: InertialSettings = group(InertialSettings, prefix="", only=GAUSSIAN)
    biases: BiasSettings = group(BiasSettings, prefix="", only=GAUSSIAN)


def validate(settings: ImuSettings) -> None:
    if settings.imus:
        if settings.publish_imu and settings.imus[0].topic.lstrip("/") == "imu/data":
            raise SettingError("publish_imu", "would send imu/data back into imu0; give imu0 the raw topic")
        return
    if settings.robot.motion_model == INERTIAL:
        raise SettingError("motion_model", "is inertial, which an IMU must drive; set imu0")
    if settings.publish_imu:
        raise SettingError("publish_imu", "is set, but there is no IMU; set imu0")
    if biases := {"gyro_bias", "accelerometer_bias"} & set(settings.calibrate):
        raise SettingError("calibrate", f"names {min(biases)}, but there is no IMU; set imu0")
