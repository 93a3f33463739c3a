"""Letting the filter learn what is steadily wrong with a sensor, and watching what it learns."""

import math

import numpy as np

from estimator_nodes.core.estimation.dynamics import AddedState, Kind
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.restart import restart_at
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.models.sensor_errors import Offset
from estimator_nodes.models.vectors import KINEMATIC, TWIST_NAMES, VELOCITY

_IMPLAUSIBLE = 10.0  # standard deviations at the start
_EVIDENT = 3.0  # standard deviations now
_ADVISED: Memo[dict[str, float]] = Memo({})


class Misplacement:
    """`names` are the states of a sensor's delay, and then of the error of its mount."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names
        self._steady: Memo[Array | None] = Memo(None)

    def applied_to(self, state: State, model: FastSensor) -> FastSensor:
        """A delay shows when the velocity changes. Its noise must not seem to be such a change."""
        late, space = state.dynamics.misplaced(model, self._names, state.motion), model.space
        if late is model or "vx" not in space or self._names[0] not in space:
            return late
        best, is_motion = state.likeliest, np.isin(space.names, KINEMATIC[VELOCITY:])
        steady, reach = self._steady.get(state), _EVIDENT**2 * best.covariance.diagonal()
        if steady is None or ((best.mean - steady) ** 2 > reach)[is_motion].any():
            self._steady.set(state, best.mean * np.isin(space.names, TWIST_NAMES))
            return late
        noisy, calm = (
            late.linearize(mean)[1] for mean in (best.mean, np.where(is_motion, steady, best.mean))
        )
        return Offset(late, self._names[:1], (calm - noisy)[:, space.indices(self._names[0])], best.mean)


def review_calibrations(state: State) -> None:
    """A large value becomes advice. An absurd one came from bad readings, and is learnt again."""
    moments = state.moments
    for known in state.dynamics.calibrations:
        slot = state.dynamics.space.index(known.name)
        value, sigma = float(moments.mean[slot]), math.sqrt(abs(moments.covariance[slot, slot]))
        if _is_absurd(known, value):
            restart_at(state, {known.name: known.nominal}, known.sigma**2)
            state.monitor.warn(
                (known.name, "absurd"),
                f"{known.name} reached {value:.3g}, which no sensor has, and is reset.",
            )
        elif abs(value - known.nominal) > known.notable + _EVIDENT * sigma:
            _advise(state, known, value)


def _advise(state: State, known: AddedState, value: float) -> None:
    """Only again if the value has changed much, so that the log stays short."""
    if abs(value - _ADVISED.get(state).get(known.name, known.nominal)) > known.notable / 5:
        _ADVISED.set(state, {**_ADVISED.get(state), known.name: value})
        advice = (value < known.nominal and known.advice_if_less) or known.advice
        state.monitor.inform((known.name, "advice"), advice.format(value=value, size=abs(value)))


def _is_absurd(known: AddedState, value: float) -> bool:
    limit = known.limit or _IMPLAUSIBLE * known.sigma
    is_reversed = known.nominal > 0 >= value
    return known.kind is not Kind.LASTING_ERROR and (abs(value - known.nominal) > limit or is_reversed)
