from dataclasses import dataclass
from typing import Any

from estimator_nodes.core.settings.declare import SettingError, family, group, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, Trait, WatchedInput

USUAL_GPS_NOISE = 3.0  # m
USUAL_VELOCITY_NOISE, USUAL_HEADING_NOISE = 0.3, 0.01  # m/s, and rad


def noise_parameter() -> Any:
    help = f"Replaces the fixes' standard deviation. Unset, only a zero is, by {USUAL_GPS_NOISE}."
    return parameter(None, help, unit="m", at_least=1e-4, at_most=1e4, usual=USUAL_GPS_NOISE)


def datum_parameter(help: str) -> Any:
    return parameter(None, help, lengths=(3,), entries="latitude and longitude in degrees, yaw in radians")


def check_datum(datum: tuple[float, ...] | None) -> None:
    if datum and not (abs(datum[0]) <= 90 and abs(datum[1]) <= 180):
        raise SettingError("datum", "is not on the Earth; give the latitude (±90), then the longitude (±180)")


@dataclass(frozen=True)
class GpsInput(WatchedInput):
    """GPS

    NavSatFix. Its `frame_id` is the antenna's frame.
    """

    traits = (Trait.ON_EARTH,)

    noise: float | None = noise_parameter()
    rejection_threshold: float = parameter(
        10.0, "A fix this many standard deviations off is an outlier.", above=0.0, at_most=float("inf")
    )
    use_altitude: bool = parameter(True, "Whether a 3-D filter fuses the altitude.")


@dataclass(frozen=True)
class VelocityInput(WatchedInput):
    """A receiver's velocity

    TwistWithCovarianceStamped or TwistStamped, along east, north and up. Its `frame_id` is the antenna's.
    With a world frame there, such as `map`, the antenna is taken to be at the robot's origin.
    """

    offers = ("east", "north")
    needs_velocities = True

    noise: float | None = parameter(
        None,
        f"Replaces the messages' standard deviation. Unset, only a zero is, by {USUAL_VELOCITY_NOISE}.",
        unit="m/s",
        at_least=1e-4,
        at_most=1e4,
        usual=USUAL_VELOCITY_NOISE,
    )
    rejection_threshold: float = parameter(
        5.0, "A velocity this many standard deviations off is an outlier.", above=0.0, at_most=float("inf")
    )
    north_east_down: bool = parameter(False, "Whether the driver sends those axes instead.")


@dataclass(frozen=True)
class HeadingInput(WatchedInput):
    """A two-antenna heading

    An Imu with its yaw counter-clockwise from east, or a QuaternionStamped with its yaw clockwise from
    north. The antennas lie along the x axis of its `frame_id`.
    """

    offers = ("yaw",)
    is_compass = True

    noise: float | None = parameter(
        None,
        f"Replaces the messages' standard deviation. Unset, only a zero is, by {USUAL_HEADING_NOISE}.",
        unit="rad",
        at_least=1e-5,
        at_most=3.2,
        usual=USUAL_HEADING_NOISE,
    )


@dataclass(frozen=True)
class DatumSettings:
    """The world frame on the Earth

    With GPS, the world frame lies on the east-north-up plane at the datum.
    """

    datum: tuple[float, ...] | None = datum_parameter(
        "The world's origin, and the yaw of its x axis from east. By default the first good fix, and 0."
    )
    datum_altitude: float = parameter(
        0.0, "The height of `datum` above the ellipsoid.", unit="m", at_least=-2e4, at_most=1e5
    )

    def check(self) -> None:
        check_datum(self.datum)


@dataclass(frozen=True)
class GnssSettings(CoreSettings):
    gps: tuple[GpsInput, ...] = family(GpsInput, "gps")
    gps_velocities: tuple[VelocityInput, ...] = family(VelocityInput, "gps_velocity", only=GAUSSIAN)
    gps_headings: tuple[HeadingInput, ...] = family(HeadingInput, "gps_heading", only=GAUSSIAN)
    datum: DatumSettings = group(DatumSettings, prefix="")


def validate(settings: GnssSettings) -> None:
    if settings.gps and settings.robot.sees_map and not settings.datum.datum:
        raise SettingError("gps0", "needs to know where the map lies on the Earth; set datum")
