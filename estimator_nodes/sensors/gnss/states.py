"""Each receiver's lasting error, how late its stamps are, and where its antenna is."""

from collections.abc import Iterator

from estimator_nodes.core.estimation.dynamics import AddedState, Kind, mount_state, time_offset_state
from estimator_nodes.core.fusion.lasting_error import compass_states, lasting_states
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.sensors.gnss.parameters import GnssSettings

CALIBRATIONS = ("time_offset", "antenna_mount")
_CROOKED_BASELINE = 0.03  # rad


def added(settings: GnssSettings) -> Iterator[AddedState]:
    has_height = not (settings.robot.is_level or settings.robot.motion_model == PLANAR)
    for receiver in settings.gps:
        yield from lasting_states(
            receiver.lasting_error(*"xyz" if has_height and receiver.use_altitude else "xy")
        )
        if settings.robot.learns("time_offset", settings.robot.feels_motion):
            yield time_offset_state(receiver.time_offset, receiver.topic)
        if settings.robot.learns("antenna_mount", settings.robot.fuses("vx")):
            yield from (mount_state(name, receiver.topic) for name in receiver.mount_error)
    for velocity in settings.gps_velocities:
        if settings.robot.learns("time_offset", settings.robot.feels_motion):
            yield time_offset_state(velocity.time_offset, velocity.topic)._replace(kind=Kind.CALIBRATION)
    for heading in settings.gps_headings:
        yield from compass_states(heading, settings.robot, _CROOKED_BASELINE)
