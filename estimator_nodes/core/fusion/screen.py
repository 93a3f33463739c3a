"""Keeping a message's bad numbers out of the filter, field by field."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.messages.decode import Numbers
from estimator_nodes.core.settings.inputs import USUAL_NOISE, FusedInput
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.models.transform import Quaternion
from estimator_nodes.models.vectors import KINEMATIC

_QUANTITIES = [quantity for quantity in USUAL_NOISE for _ in range(3)]  # for each of KINEMATIC
FARTHEST, FASTEST = 1e8, 1e4  # beyond these, a position, or a rate of any kind, is a driver's mistake
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-9, 1e10
_LOST = 9999.0  # on every axis


class Screen:
    """For one measurement of an input: six of KINEMATIC from `first` on, or the three `within` them."""

    def __init__(self, monitor: Monitor, source: FusedInput, first: int, within: range = range(6)) -> None:
        self._monitor, self._source = monitor, source
        self._names, self._quantities = KINEMATIC[first:], _QUANTITIES[first:]
        self._within, self._limit = within, FASTEST if first else FARTHEST
        self._stated = {axis: getattr(source, f"{self._quantities[axis]}_noise") for axis in within}
        self.wanted = tuple(axis for axis in within if self._names[axis] in source.fused)
        self._is_ever_sure = self._is_never_sure = False
        self._last: tuple[object, Screened | None] = (None, None)

    def usable(self, axes: tuple[int, ...], values: Sequence[float], covariance: Numbers) -> Screened | None:
        if self._says_lost(values, covariance):
            self._monitor.dropped(self._source.topic, "lost", "its variances say that it has lost track.")
            return None
        if not math.hypot(*values) < self._limit:
            axes = tuple(axis for axis in axes if self._is_sane(axis, values[axis]))
        key = axes, array("d", covariance).tobytes()  # as numbers, NaN would not equal itself
        if key != self._last[0]:  # most drivers send one covariance for ever
            self._last = key, self._screened(axes, np.array(covariance, np.float64))
        return self._last[1]

    def _says_lost(self, values: Sequence[float], covariance: Numbers) -> bool:
        """Some drivers send such variances always. They show it by moving before they send any other."""
        if not covariance[0] >= _LOST or len(covariance) < 36 or not min(covariance[::7]) >= _LOST:
            self._is_ever_sure = True
            return False
        self._is_never_sure |= not self._is_ever_sure and any(values)
        return not self._is_never_sure

    def _is_sane(self, axis: int, value: float) -> bool:
        if abs(value) < self._limit:
            return True
        name = self._names[axis]
        self._monitor.dropped(self._source.topic, f"bad {name}", f"{name} is {value:g}, and is skipped.")
        return False

    def _screened(self, axes: tuple[int, ...], covariance: Array) -> Screened | None:
        size, start = len(self._within), self._within.start
        given = covariance[:: size + 1].tolist()
        if absent := [axis for axis in axes if given[axis - start] < 0]:
            self._warn("negative", absent, "is negative, which means not measured, so they are not fused")
            axes = tuple(axis for axis in axes if axis not in absent)
        variances = {axis: self._variance(axis, given[axis - start]) for axis in axes}
        if unmeasured := [axis for axis in axes if not variances[axis] < _MOST_VARIANCE]:
            self._warn("huge", unmeasured, "is huge or not a number, so they are not fused; deselect them")
        if unstated := [axis for axis in axes if variances[axis] == 0.0]:
            variances |= {axis: USUAL_NOISE[self._quantities[axis]] ** 2 for axis in unstated}
            used = ", ".join(dict.fromkeys(f"{variances[axis]:g}" for axis in unstated))
            keys = dict.fromkeys(f"{self._source.name}_{self._quantities[axis]}_noise" for axis in unstated)
            self._warn("zero", unstated, f"is zero, so {used} is used; to choose, set {' and '.join(keys)}")
        axes = tuple(axis for axis in axes if axis not in unmeasured)
        if not axes:
            return None
        diagonal = np.array([max(variances[axis], _LEAST_VARIANCE) for axis in axes])
        return Screened(axes, valid_block(covariance, np.array(axes) - start, diagonal))

    def _variance(self, axis: int, given: float) -> float:
        return given if self._stated[axis] is None else float(self._stated[axis] ** 2)

    def _warn(self, kind: str, axes: list[int], problem: str) -> None:
        topic, names = self._source.topic, ", ".join(self._names[axis] for axis in axes)
        self._monitor.warn((topic, kind, names), f"{topic}: the variance of {names} {problem}.")

    def rotation(self, quaternion: Sequence[float], matters: bool = True) -> Quaternion | None:
        """Scaled to unit length, or None if it is no rotation."""
        x, y, z, w = quaternion
        norm, topic = math.hypot(x, y, z, w), self._source.topic
        if not 1e-6 < norm < math.inf:
            if matters:
                problem = f"the orientation ({x:g}, {y:g}, {z:g}, {w:g}) is not a rotation, and is skipped."
                self._monitor.dropped(topic, "bad orientation", problem)
            return None
        if matters and abs(norm - 1) > 0.01:
            self._monitor.warn((topic, "norm"), f"{topic}: an orientation of norm {norm:.4g} was normalized.")
        return x / norm, y / norm, z / norm, w / norm


@kernel
def valid_block(flat: Array, axes: Indices, variances: Array) -> Array:
    """These variances, with a message's cross terms between the axes if that makes a covariance."""
    size, block = round(math.sqrt(len(flat))), np.zeros((len(axes), len(axes)))
    for keeps_cross_terms in (True, False):
        for row in range(len(axes)):
            block[row, row] = variances[row]
            for column in range(row):
                term = flat[size * axes[row] + axes[column]] if keeps_cross_terms else 0.0
                block[row, column] = block[column, row] = term
        if linalg.has_full_rank(linalg.cholesky(block)):
            break
    return block
