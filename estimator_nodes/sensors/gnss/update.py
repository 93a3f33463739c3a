"""Fusing GPS fixes."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.fusion.absolute import LONGEST_FAULT, AbsoluteMeasurement
from estimator_nodes.core.fusion.channels import HEIGHT, POSITION
from estimator_nodes.core.fusion.poses import leaning
from estimator_nodes.core.fusion.restart import restart, restart_at
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.sensors.gnss.parameters import GpsInput

_ANY_PLACE = 1e6  # m²
_LOOSENESS = 100.0  # how much less the placing counts than the fix that follows it


class Fix(NamedTuple):
    received: tuple[float, float]  # latitude and longitude
    position: Vector  # the antenna's, in the world
    covariance: Array  # 3 x 3
    lever: Vector
    has_altitude: bool = True
    is_origin: bool = False  # the world frame was laid through this fix


def await_fix(state: State) -> None:
    restart(state, {"x": _ANY_PLACE, "y": _ANY_PLACE})
    slot = state.dynamics.planar_slots[2]
    state.widen(np.diag(math.pi**2 / 3 * (np.arange(len(state.dynamics.space)) == slot)))
    state.judge(Status.SEARCHING, "no good GPS fix has arrived yet")


class Gps:
    def __init__(self, source: GpsInput, settings: CoreSettings) -> None:
        self._uses_altitude, robot = source.use_altitude, settings.robot
        # A receiver's altitude jumps more than it admits, which must not cost the horizontal position.
        self._horizontal, self._vertical = (
            AbsoluteMeasurement(
                Channel(source.topic, quantity, axes, source.life, source.rejection_threshold),
                robot,
                source.recovery_time,
                LONGEST_FAULT,
                source.lasting_error(*axes),
                (source.time_offset, *source.mount_error),
            )
            for quantity, axes in ((POSITION, ("x", "y")), (HEIGHT, ("z",)))
        )
        self._only_weighs = robot.holds_rivals  # placing would wipe out the rivals of another sensor's search
        self._repeats, self._robot = RepeatCheck(source.topic, settings), robot

    def fuse(self, state: State, fix: Fix) -> None:
        if self._repeats.withholds(state, fix.received, fix.covariance[0, 0]):
            return
        lever, lever_variance = leaning(state, fix.lever, self._robot)
        if not self._only_weighs and (fix.is_origin or state.status is Status.SEARCHING):
            _place(state, fix)
        space, seen, noise = (
            state.dynamics.space,
            Transform(fix.position),
            fix.covariance + lever_variance * np.eye(3),
        )
        model = PoseSensor(space, seen, (0, 1), noise[:2, :2].copy(), lever=lever)
        is_used = self._horizontal.take(state, model, model.z)
        if state.monitor.on_position:
            state.monitor.on_position(*fix.position[:2], is_used)
        if is_used and "z" in space and fix.has_altitude and self._uses_altitude:
            model = PoseSensor(space, seen, (2,), noise[2:, 2:].copy(), lever=lever)
            self._vertical.take(state, model, model.z)
        if not self._only_weighs:
            state.belief = state.filter.settle(state.belief)
            self._horizontal.search.judge(state)


def _place(state: State, fix: Fix) -> None:
    x, y, _ = np.subtract(fix.position, Transform(rotation=state.pose.rotation).apply(fix.lever))
    variance = fix.covariance[0, 0] + fix.covariance[1, 1] + math.hypot(*fix.lever) ** 2
    # Particles must land near the fix. A Gaussian must not count it twice, nor rule out a late stamp.
    is_gaussian = isinstance(state.filter, MultiHypothesisFilter)
    restart_at(state, {"x": x, "y": y}, _LOOSENESS * (variance + 1) if is_gaussian else 2 * variance)
    state.judge(Status.TRACKING)
