"""Telling the user when the wheels and the lidar disagree."""

import math

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.filters.gaussian import Gaussian

_SUMS = Memo((0, 0j, 0j))  # a stamp, the way by the wheels, and by the lidar
_SPAN = 2 * SECOND  # over which steps are summed
_TOLERATED, _TOLERATED_SHARE = 0.3, 0.25  # m, and of the way


def check_slip(state: State, topic: str, wheels: Gaussian, measured: Gaussian) -> None:
    stamp, claimed, seen = _SUMS.get(state)
    fading = math.exp(-abs(state.stamp - stamp) / _SPAN)
    claimed, seen = fading * claimed + complex(*wheels.mean[:2]), fading * seen + complex(*measured.mean[:2])
    _SUMS.set(state, (state.stamp, claimed, seen))
    if abs(claimed - seen) > _TOLERATED + _TOLERATED_SHARE * abs(seen):
        state.monitor.distrust(
            topic,
            "slip",
            f"the wheels are {abs(claimed - seen):.1f} m off the way that its scans show, and are overruled; "
            "they slip, or their odometry is wrong.",
        )
