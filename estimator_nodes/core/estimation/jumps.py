"""Telling a step of odometry from the jump that it makes when its driver restarts."""

import math
from collections.abc import Sequence

from estimator_nodes.core.estimation.monitor import Monitor

_LONGEST_TWITCH = 2.0  # m
AT_ORIGIN = 0.5  # m
_FASTEST, _FASTEST_START = 100.0, 10.0  # m/s
_JITTER = 0.1  # s; drivers that stamp on arrival put a normal step between close stamps


def is_jump(
    before: Sequence[float], after: Sequence[float], dt: float, last_step: float, slack: float = 0.0
) -> bool:
    """A restart lands on the origin, however long the driver was down. Elsewhere only the speed can tell."""
    distance = math.dist(before, after)
    if distance <= _LONGEST_TWITCH + slack or distance <= 2 * last_step:
        return False
    fastest = _FASTEST_START if math.hypot(*before) < AT_ORIGIN else _FASTEST
    return math.hypot(*after) < AT_ORIGIN or distance > fastest * (dt + _JITTER)


def report_jump(monitor: Monitor, topic: str, distance: float) -> None:
    monitor.dropped(
        topic, "jump", f"odometry jumped {distance:.3g} m, which is taken for a restart of its driver."
    )
