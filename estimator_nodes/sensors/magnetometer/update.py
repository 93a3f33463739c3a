"""Fusing the magnetic field.

A field that jumps and then stays is taken for a change to the robot's own, so the heading does not move.
One that no such change explains while the robot turns shows that the hard iron was wrong from the start.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.fusion.absolute import LONGEST_FAULT, AbsoluteMeasurement
from estimator_nodes.core.fusion.channels import ORIENTATION, REACH
from estimator_nodes.core.fusion.motion import SignalWatch
from estimator_nodes.core.fusion.restart import UNMEASURED, note_measured
from estimator_nodes.core.fusion.search import WRONG, turn_of_world_axes
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel, Mask
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.magnetometer.model import FieldSensor
from estimator_nodes.sensors.magnetometer.parameters import MagnetometerInput
from estimator_nodes.sensors.magnetometer.states import EARTH

INTERVAL = SECOND // 10  # readings that are closer share their errors
_TURNING, _ROUGH_TILT = 0.1, 0.07  # rad/s, and rad
_LONGEST_TRUST = 60 * SECOND


class Field(NamedTuple):
    values: Array  # µT
    mount: Transform
    north: float  # the yaw of the Earth's field, in the world frame
    placed_at: int  # the stamp of the last `set_pose`


def _premises(state: State, field: Field) -> object:
    """If any of these changes, the same reading gives the field another direction in the world frame."""
    is_tilt_known = state.dynamics.pose_covariance(state.likeliest)[3, 3] < _ROUGH_TILT**2
    return field.north, field.placed_at, UNMEASURED.get(state) & {"roll", "yaw"}, is_tilt_known


class Magnetometer:
    def __init__(self, source: MagnetometerInput, settings: CoreSettings) -> None:
        self._source, self._robot = source, settings.robot
        self._learns_iron = self._robot.learns("hard_iron", True)
        variables = source.iron if self._learns_iron else (*source.field, "yaw")
        self._channel = Channel(
            source.topic, ORIENTATION, variables, source.life, gives_way=self._robot.has_gyro
        )
        self._measurement = AbsoluteMeasurement(
            self._channel, self._robot, source.recovery_time, LONGEST_FAULT, seeded=source.field
        )
        self._watch = SignalWatch(self._channel, settings.detect_frozen_sensors)
        self._premises: Memo[object] = Memo(None)
        self._sets = Memo("")  # the variable that the field's direction gives
        self._trust = Memo(0)  # for how long the calibration would be kept in trouble
        self._was_faulty = Memo(False)

    def fuse(self, state: State, field: Field) -> None:
        if self._robot.sees_map and not state.is_found:
            self._premises.forget(state)
            state.monitor.rejected(self._source.topic, "pose not known")
        elif self._watch.follow(state, field.values, self._source.noise**2 * np.eye(3)):
            if self._must_start(state, field):
                self._start(state, field)
            model = self._model(state, field, state.likeliest)
            if self._learns_iron and self._robot.has_fault_model and self._is_iron_in_doubt(state, model):
                self._doubt_iron(state, field, model)
            self._measurement.take(state, model, model.z)

    def _model(self, state: State, field: Field, estimate: Gaussian) -> FieldSensor:
        rate = state.dynamics.twist(estimate, state.motion).mean[3:]
        return FieldSensor(state.dynamics.space, self._source, estimate, rate, *field[:3])

    def _must_start(self, state: State, field: Field) -> bool:
        best, north = state.likeliest, state.dynamics.space.index(self._source.field[0])
        is_reversed = best.mean[north] < -2 * math.sqrt(abs(best.covariance[north, north]))
        return is_reversed or self._premises.get(state) != _premises(state, field)

    def _start(self, state: State, field: Field) -> None:
        """The reading sets the heading. If something else has, or will, it sets the compass's offset."""
        is_free = "yaw" in UNMEASURED.get(state) or self._sets.get(state) == "yaw"
        leads = is_free and field.placed_at < 0 and (self._robot.is_on_earth or not self._robot.is_placed)
        self._sets.set(state, "yaw" if leads else self._source.heading_offset)
        state.belief = state.filter.amend(state.belief, lambda each: self._aligned(state, field, each))
        note_measured(state, (*self._source.field, self._sets.get(state)))
        self._premises.set(state, _premises(state, field))

    def _aligned(self, state: State, field: Field, before: Gaussian) -> Gaussian:
        """The Earth's field and the heading as this reading has them, with all else about them forgotten."""
        space, sets = state.dynamics.space, self._sets.get(state)
        north, up, east = self._model(state, field, before).earths_share(before.mean)
        angle, slots = math.atan2(east, north), space.indices(*self._source.field, sets)
        mean = space.plus(before.mean, angle * np.isin(space.names, [sets]))
        mean[slots[:2]] = math.hypot(north, east), up
        F = turn_of_world_axes(space, angle if sets == "yaw" else 0.0)
        F[slots] = 0.0
        covariance = F @ before.covariance @ F.T
        covariance[slots, slots] = EARTH**2, EARTH**2, 1.0
        return Gaussian(mean, covariance)

    def _is_iron_in_doubt(self, state: State, model: FieldSensor) -> bool:
        """A calibration is kept for as long as it has held through turns. Only a turn speaks against it."""
        trust, is_turning = self._trust.get(state), np.linalg.norm(model.rate) > _TURNING
        is_faulty = self._channel in state.faults
        is_troubled = is_faulty or bool(state.alarm and self._channel in state.alarm.suspects)
        if is_faulty and not (self._was_faulty.get(state) or is_turning):
            trust = max(trust, nanoseconds(LONGEST_FAULT))
        is_in_doubt = bool(is_troubled and is_turning and trust <= 0)
        trust += -INTERVAL if is_troubled else INTERVAL * int(is_turning)
        self._trust.set(state, REACH if is_in_doubt else min(max(trust, 0), _LONGEST_TRUST))
        self._was_faulty.set(state, is_faulty)
        return is_in_doubt

    def _doubt_iron(self, state: State, field: Field, model: FieldSensor) -> None:
        """Add the hypothesis that starts afresh, and takes any part of the field to be the robot's own.

        With GPS the heading may be right all the same, and a crooked compass was only that field's doing.
        """
        assert isinstance(state.filter, MultiHypothesisFilter)
        source, best, names = self._source, state.likeliest, model.space.names
        starts = [self._aligned(state, field, best)]
        if self._robot.is_on_earth:
            best = _unlearnt(best, state.dynamics.prior, np.isin(names, [source.heading_offset]))
            starts = [self._aligned(state, field, best), best]
        room = np.diag([model.unit**2 * (name in source.iron + source.field) for name in names])
        widened = (Gaussian(each.mean, each.covariance + room) for each in starts)
        rivals = Mixture(kalman.update(each, model, model.z)[0] for each in widened)
        state.belief = state.filter.any_of(state.belief, rivals, WRONG, [self._channel], room)


def _unlearnt(belief: Gaussian, prior: Gaussian, chosen: Mask) -> Gaussian:
    is_reset = chosen | chosen[:, None]
    return Gaussian(
        np.where(chosen, prior.mean, belief.mean), np.where(is_reset, prior.covariance, belief.covariance)
    )
