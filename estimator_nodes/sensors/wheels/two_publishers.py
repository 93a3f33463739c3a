"""Noticing two publishers on one odometry topic from the messages alone, which is all that a bag has."""

import math

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.monitor import Monitor

_SHORTEST_HOP = 0.05  # m
_NEAR = 1 / 6  # of a hop's length; noise seldom lands that close to where it came from
_ASTRAY = 0.25  # what a hop to a new place takes from the evidence, where one back adds 1
_ENOUGH = 5.0
_MEMORY = 5 * SECOND


class TwoPublishersCheck:
    """One robot does not keep hopping away from its track, faster than its twist says, and back."""

    def __init__(self, monitor: Monitor, topic: str) -> None:
        self._monitor, self._topic = monitor, topic
        self._last = self._before = (math.nan, math.nan)
        self._stamp = self._returned_at = 0
        self._evidence = 0.0

    def look(self, point: tuple[float, float], speed: float, stamp: int, variance: float = 0.0) -> None:
        """A position that has a variance may flicker between the cells that it is rounded to."""
        step = math.dist(point, self._last)
        if (
            step > _SHORTEST_HOP
            and step * step > 9 * variance
            and step > 2 * speed * abs(seconds(stamp - self._stamp))
        ):
            self._weigh(step, math.dist(point, self._before) < _NEAR * step, stamp)
        self._before, self._last, self._stamp = self._last, point, stamp

    def _weigh(self, hop: float, is_back: bool, stamp: int) -> None:
        if not is_back:
            self._evidence = max(self._evidence - _ASTRAY, 0.0)
            return
        is_recent = abs(stamp - self._returned_at) < _MEMORY
        self._evidence, self._returned_at = min(self._evidence * is_recent + 1, _ENOUGH), stamp
        if self._evidence == _ENOUGH:
            self._monitor.distrust(
                self._topic,
                "two tracks",
                f"its poses hop between two tracks {hop:.2g} m apart, as if it had two publishers; "
                "turn one off, or give it another name.",
            )
