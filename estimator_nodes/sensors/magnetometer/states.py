"""The Earth's field, the robot's own, and how crooked and late a magnetometer is."""

import math
from collections.abc import Iterator

from estimator_nodes.core.estimation.dynamics import AddedState, Kind, time_offset_state
from estimator_nodes.sensors.magnetometer.parameters import MagnetometerSettings

CALIBRATIONS = ("hard_iron",)
EARTH = 50.0  # µT, give or take a half
_IRON, _DRIFT = 0.1, 0.003  # µT at the start and after a second, until the readings show more
_WANDER = 0.5  # µT after a second: indoors, the field differs from place to place
_CROOKED = 0.1  # rad


def added(settings: MagnetometerSettings) -> Iterator[AddedState]:
    robot = settings.robot
    for each in settings.magnetometers:
        yield from (AddedState(name, 0.0, EARTH, _WANDER, wide=0.0) for name in each.field)
        crooked = _CROOKED if robot.is_on_earth else _CROOKED / 4  # only a course can tell it
        yield AddedState(each.heading_offset, 0.0, crooked, 1e-5, Kind.ANGLE, wide=0.0, limit=math.inf)
        if robot.learns("time_offset", robot.has_gyro):
            yield time_offset_state(each.time_offset, each.topic)._replace(kind=Kind.CALIBRATION, wide=0.0)
        for name in each.iron if robot.learns("hard_iron", True) else ():
            advice = (
                f"{each.topic}: the robot's own field is {{value:.0f}} µT along {name[-1]}, which is allowed "
                f"for; to start with it known, have `estimator check` fit {each.name}_hard_iron."
            )
            yield AddedState(name, 0.0, _IRON, _DRIFT, notable=EARTH / 5, advice=advice, limit=20 * EARTH)
