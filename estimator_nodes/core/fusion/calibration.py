"""Watching what the filter learns about its sensors."""

import math

from estimator_nodes.core.estimation.dynamics import AddedState, Kind
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.restart import restart_at

_IMPLAUSIBLE = 10.0  # standard deviations at the start
_EVIDENT = 3.0  # standard deviations now
_ADVISED: Memo[dict[str, float]] = Memo({})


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
