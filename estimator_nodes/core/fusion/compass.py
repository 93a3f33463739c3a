"""A sensor of the heading, whose error others can show: an offset, and a pull that comes and goes."""

import math
from collections.abc import Iterator

from estimator_nodes.core.estimation.dynamics import AddedState, Kind
from estimator_nodes.core.estimation.fault import Fault
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.absolute import AbsoluteChannel
from estimator_nodes.core.fusion.lasting_error import lasting_states
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.models.poses import POSE_NAMES

_NOTABLE_PULL, _BEYOND_ITS_CLAIM = 0.1, 9.0  # rad, and times the claimed variance


def compass_states(source: WatchedInput, settings: CoreSettings, offset: float) -> Iterator[AddedState]:
    """`offset` is how far off such a sensor may be for good, in radians."""
    if source in settings.robot.compasses:
        if settings.robot.is_on_earth:
            yield AddedState(source.heading_offset, 0.0, offset, 1e-4, Kind.ANGLE, limit=math.inf)
        yield from lasting_states(source.lasting_error("yaw"))


class CompassChannel(AbsoluteChannel):
    _scales_motion_noise = False

    def __init__(self, source: WatchedInput, threshold: float, settings: CoreSettings) -> None:
        is_witnessed = settings.robot.has_gyro or settings.robot.fuses("vyaw")
        super().__init__(source, threshold, POSE_NAMES[3:], is_witnessed, source.lasting_error("yaw"))
        self._has_course = settings.robot.is_on_earth

    def take(self, state: State, model: FastSensor, z: Array) -> bool:
        accepted = super().take(state, model, z)
        size = state.memory.get(self.error)
        if size and size.lasting > _BEYOND_ITS_CLAIM and size.sigma > _NOTABLE_PULL:
            state.monitor.warn(
                (self.topic, "pulled"),
                f"{self.topic}: its heading is pulled about by {math.degrees(size.sigma):.0f}°, so it counts "
                "for little; if it is a compass, move it away from motors and steel, and calibrate it.",
            )
        return accepted

    def _is_own_error(self, state: State, model: SensorModel, z: Array, fault: Fault) -> bool:
        """Against a gyro alone, a shift that lasts is believed. With the course as well, it never is."""
        gap = abs(model.measurement_space.minus(z, model.measure(state.likeliest.mean)))
        is_heading = "yaw" in model.measurement_space and gap[-1] == gap.max()
        is_outvoted = self._is_witnessed and (self._has_course or fault.is_runaway)
        return bool(is_heading and is_outvoted and self.has_error(state))
