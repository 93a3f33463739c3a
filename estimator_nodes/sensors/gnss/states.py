"""Each receiver's lasting error, and how late its stamps are."""

from collections.abc import Iterator

from estimator_nodes.core.estimation.dynamics import AddedState, Kind, time_offset_state
from estimator_nodes.core.fusion.compass import compass_states
from estimator_nodes.core.fusion.lasting_error import lasting_states
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.sensors.gnss.parameters import GnssSettings

CALIBRATIONS = ("time_offset",)
_CROOKED_BASELINE = 0.03  # rad


def added(settings: GnssSettings) -> Iterator[AddedState]:
    has_height = not (settings.robot.is_level or settings.robot.motion_model == PLANAR)
    for receiver in settings.gps:
        yield from lasting_states(
            receiver.lasting_error(*"xyz" if has_height and receiver.use_altitude else "xy")
        )
        if settings.robot.learns("time_offset", settings.robot.feels_motion):
            yield time_offset_state(receiver.time_offset, receiver.topic)
    for velocity in settings.gps_velocities:
        if settings.robot.learns("time_offset", settings.robot.feels_motion):
            yield time_offset_state(velocity.time_offset, velocity.topic)._replace(kind=Kind.CALIBRATION)
    for heading in settings.gps_headings:
        yield from compass_states(heading, settings, _CROOKED_BASELINE)
