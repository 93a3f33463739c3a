"""A lidar takes its beams one after another, and its messages do not reliably say in which order.

Motion bends a scan. The right order straightens it, so that its ends meet and it matches an earlier one.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.laser.odometry import GUESS, ScanKeyframes
from estimator_nodes.models.laser.registration import align
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.surfaces import surfaces_of

_TELLING_TURN, _TELLING_WAY = 0.04, 0.04  # rad by which two sweeps must differ, and m that one must cover
_NEARBY, _NEARBY_TURN = 0.5, 1.0  # m and rad between two scans that are compared
_SEAM_WEIGHT, _SEAM_NOISE = 0.015, 0.04  # against all the points of a scan, and m
_WIDEST_SEAM = 0.25  # of the range, across the two hits on either side
_CONVINCING, _SETTLED = 0.05, 0.6  # leads, as shares of a scan's points
_MOST_TRIALS = 200


class BeamOrder(enum.Enum):
    AT_ONCE = "all at once"
    AS_LISTED = "one after another, as they are listed"
    REVERSED = "one after another, the last in the list first"
    FROM_MIDDLE = "one after another, from the middle of the list on"
    BACK_FROM_MIDDLE = "one after another, from the middle of the list back"

    def straightened(self, scan: Scan, travel: Array) -> Scan:
        """As seen from the middle of a sweep, during which the robot went so far forward, left and round."""
        if self is BeamOrder.AT_ONCE:
            return scan
        if self in (BeamOrder.FROM_MIDDLE, BeamOrder.BACK_FROM_MIDDLE):
            scan = scan._replace(phases=scan.phases % 1 - 0.5)
        return scan.straightened(travel if self in (BeamOrder.AS_LISTED, BeamOrder.FROM_MIDDLE) else -travel)


_ORDERS = tuple(BeamOrder)


class Placed(NamedTuple):
    scan: Scan
    pose: Triple
    travel: Array  # forward, left and round, while it lasted


class OrderFinder(NamedTuple):
    order: BeamOrder  # what the driver claims, until scans show otherwise
    is_settled: bool = False
    misfits: Array = np.zeros(len(_ORDERS))
    trials: int = 0
    earlier: Placed | None = None

    def after(self, sweep: Placed) -> "OrderFinder":
        if self.is_settled:
            return self
        earlier = self.earlier if self.earlier and _are_near(self.earlier.pose, sweep.pose) else sweep
        if abs(sweep.travel[2] - earlier.travel[2]) > _TELLING_TURN:
            misfits = self.misfits + [_misfit(earlier, sweep, order) for order in _ORDERS]
        elif math.hypot(sweep.travel[0], sweep.travel[1]) > _TELLING_WAY and any(tears := _tears(sweep)):
            misfits = self.misfits + _SEAM_WEIGHT * np.array(tears)
        else:
            return self._replace(earlier=earlier)
        least, next_least, *_ = sorted(misfits.tolist())
        is_convincing = misfits[_ORDERS.index(self.order)] - least > _CONVINCING
        order = _ORDERS[misfits.argmin()] if is_convincing else self.order
        is_settled = next_least - least > _SETTLED or self.trials >= _MOST_TRIALS
        return OrderFinder(order, is_settled, misfits, self.trials + 1, earlier)


def _are_near(one: Triple, other: Triple) -> bool:
    distance, turn = poses.separation(one, other)
    return distance < _NEARBY and turn < _NEARBY_TURN


def _misfit(earlier: Placed, later: Placed, order: BeamOrder) -> float:
    local = ScanKeyframes.of(order.straightened(earlier.scan, earlier.travel), earlier.pose).local
    surfaces = surfaces_of(order.straightened(later.scan, later.travel))
    return 2 * align(surfaces, local, later.pose, np.zeros(3), GUESS).misfit / len(surfaces)


def _tears(sweep: Placed) -> list[float]:
    """For each order, how far the ranges step where a sweep may have ended beside its start."""
    middle = int(sweep.scan.phases.searchsorted(0.0))
    ends, ends_forward, ends_back = _tears_at(0, sweep)
    half, half_forward, half_back = _tears_at(middle, sweep)
    return [ends + half, ends_forward + half, ends_back + half, ends + half_forward, ends + half_back]


def _tears_at(seam: int, sweep: Placed) -> tuple[float, float, float]:
    """From 0 to 1: if the hits on either side were taken together, or a whole sweep apart either way."""
    hits = sweep.scan.hits.take(range(seam - 2, seam + 2), axis=0, mode="wrap") - sweep.scan.origin
    a, b, c, d = np.hypot(*hits.T).tolist()
    if not b or math.dist(hits[0], hits[3]) > _WIDEST_SEAM * b:
        return 0.0, 0.0, 0.0
    step = c - b - (b - a + d - c) / 2  # beyond the slope of the wall
    closer = float(hits[1] @ sweep.travel[:2]) / b
    together, forward, back = (
        1 - 1 / (1 + (each / _SEAM_NOISE) ** 2) for each in (step, step - closer, step + closer)
    )
    return together, forward, back
