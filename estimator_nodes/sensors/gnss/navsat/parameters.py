from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.core.settings.timing import restamp_parameter
from estimator_nodes.sensors.gnss.parameters import check_datum, datum_parameter, noise_parameter


@dataclass(frozen=True)
class NavsatSettings:
    """navsat_transform_node

    Turns `gps/fix` into `odometry/gps`, in the world frame of `odometry/filtered`.
    """

    frequency: float = parameter(10.0, "How often a cycle runs.", unit="Hz", at_least=0.01, at_most=2000.0)
    delay: float = parameter(0.0, "A pause before any input is used.", unit="s", at_least=0.0, at_most=1e6)
    magnetic_declination_radians: float = parameter(
        0.0, "Added to the heading.", unit="rad", at_least=-7.0, at_most=7.0, dynamic=True
    )
    yaw_offset: float = parameter(
        0.0, "Added too: π/2 if the IMU reads 0 facing north.", unit="rad", at_least=-7.0, at_most=7.0
    )
    use_odometry_yaw: bool = parameter(False, "Take the heading from the odometry, instead of from `imu`.")
    wait_for_datum: bool = parameter(False, "Anchor on `datum`, or on the service of that name.")
    datum: tuple[float, ...] | None = datum_parameter(
        "The world's origin, and the yaw of its x axis from east."
    )
    use_local_cartesian: bool = parameter(
        False, "Project onto the tangent plane at the datum, instead of UTM."
    )
    zero_altitude: bool = parameter(False, "Give z = 0 everywhere.")
    publish_filtered_gps: bool = parameter(True, "Whether to publish the odometry as `gps/filtered`.")
    broadcast_cartesian_transform: bool = parameter(
        False, "Publish the static edge to `utm`, or `local_enu`.", aliases=("broadcast_utm_transform",)
    )
    broadcast_cartesian_transform_as_parent_frame: bool = parameter(
        False,
        "Make that frame the world's parent.",
        aliases=("broadcast_utm_transform_as_parent_frame", "broadcast_utm_transform_as_parent_frame_"),
    )
    gps_noise: float | None = noise_parameter()
    detect_frozen_sensors: bool = parameter(
        True, "Leave out a fix that repeats itself exactly while the robot moves."
    )
    restamp_topics: tuple[str, ...] = restamp_parameter()
    reset_on_time_jump: bool = parameter(
        True, "Anchor afresh when the clock jumps back, as when a bag loops."
    )
    transform_timeout: float = parameter(
        0.0, "Wait for TF.", ignored="an input never waits for TF, but takes the latest transform"
    )

    def check(self) -> None:
        check_datum(self.datum)
