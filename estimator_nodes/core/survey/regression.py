"""One sensor's series, regressed on another's of the same quantity."""

import enum
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.core.survey.series import BLUR, TICK, Mask, Misreading, Series, Values, blurred, runs
from estimator_nodes.filters.compiled import Array

ENOUGH = round(2.0 / TICK)  # ticks from which to conclude anything, and the longest lag that is sought
_SHARE = 0.2  # of their size, by which two readings that agree may differ
_SCALE = 1.15  # the factor by which sound sensors may differ for good, which the filter learns
_CLEAR = 4.0  # times the slack: in less motion than this, a wrong scale would not show
_PARTS = 6  # of the drive. A sensor that is sound in one has passing faults, and is worth fusing
_GROSS = 1.5  # a misfit that no stretch of noise reaches


class Cause(enum.IntEnum):
    """Why a series is wrong throughout. The later ones point more surely to it, and not to the other."""

    UNKNOWN = enum.auto()
    SCALE = enum.auto()
    MISREADING = enum.auto()
    CONSTANT = enum.auto()


class Comparison:
    def __init__(self, series: Series, reference: Series) -> None:
        self.series, self.reference = series, reference
        self._own, self._theirs = self._seen(series, reference), self._seen(reference, series)
        skids = (1.0, 1.0) if series.topic == reference.topic else (reference.skid, series.skid)
        scale = _SCALE**2 if self.has_course else _SCALE  # which is a second derivative, and rough
        self._usual = 1 / (scale * skids[0]), scale * skids[1]
        own_doubt, their_doubt = (each.doubt + np.zeros(len(each.values)) for each in (series, reference))
        self._doubt = own_doubt + their_doubt
        self.lag = self._lag()
        self._theirs = _delayed(self._theirs, self.lag)
        self._doubt = own_doubt + _delayed(their_doubt, self.lag)
        self.gain = self._gain(self._own)
        self.agrees, self.differs = self._compare(self._own / self.gain)

    @property
    def topics(self) -> tuple[str, ...]:
        return tuple(sorted({self.series.topic, self.reference.topic}))

    @property
    def other(self) -> str:
        return self.reference.topic if len(self.topics) > 1 else f"its own {self.reference.part}"

    @property
    def has_course(self) -> bool:
        return self.series.is_course or self.reference.is_course

    @property
    def insight(self) -> tuple[Cause, bool, int, str]:
        """How much it tells of a fault: by its cause, and then by how good the reference is."""
        cause, mistake = self.explanation
        return cause, mistake.scale is not None, self.reference.trust, self.reference.topic

    @property
    def ratio(self) -> float:
        """The typical one, however unlike a sound sensor's."""
        return _median(self._ratios(self._own)) or 0.0

    @property
    def is_close(self) -> bool:
        return _nearly_always(self.agrees, self.differs)

    @property
    def is_wrong(self) -> bool:
        """Throughout, as against for a while."""
        clear = np.flatnonzero(self._is_clear(self._own))
        if len(clear) < 2 * ENOUGH:
            return False
        parts = np.array_split(np.arange(clear[0], clear[-1]), _PARTS)
        verdicts = [
            self._is_sound(ticks) for part in parts if len(ticks := np.intersect1d(part, clear)) > ENOUGH / 4
        ]
        # Some mistakes show only in some directions.
        return (len(verdicts) > 1 and not any(verdicts)) or self.explanation[0] is Cause.MISREADING

    @property
    def episodes(self) -> list[slice]:
        misfits = self._misfits(self._own / self.gain, self._theirs)
        return [run for run in runs(self.differs) if np.sum(misfits[run] > _GROSS) > ENOUGH / 4]

    @cached_property
    def explanation(self) -> tuple[Cause, Misreading]:
        values = self.series.values
        if np.ptp(sizes := abs(values[np.isfinite(values)])) < 1e-6:
            return Cause.CONSTANT, Misreading(f"is always {sizes[0]:.2g}, unlike that of {{}}", values)
        for mistake in () if self.reference.is_size else self.series.misreadings:
            if self._is_mended_by(mistake):
                return Cause.MISREADING, mistake
        gain, (least, most) = self.ratio, self._usual
        if gain and not least < gain < most and _nearly_always(*self._compare(self._own / gain)):
            text = "runs the opposite way to {}" if gain < 0 else f"is {gain:.2f} times that of {{}}"
            is_steady = np.nanmean(abs(values - blurred(values, BLUR))) < 2 * _SHARE * np.nanmean(abs(values))
            return Cause.SCALE, Misreading(
                text, values, 1 / gain if is_steady and self.reference.skid == 1 else None
            )
        return Cause.UNKNOWN, Misreading("does not follow that of {}", values)

    def _is_sound(self, ticks: NDArray[np.intp]) -> bool:
        ratios = np.real(self._own / self._theirs)[ticks]
        gain = np.median(ratios)
        is_to_scale = abs(gain - np.clip(gain, *self._usual)) <= np.median(abs(ratios - gain))
        return bool(is_to_scale and self.agrees[ticks].mean() > 1 / 2)

    def _is_mended_by(self, mistake: Misreading) -> bool:
        """Whether undoing it takes away nearly every difference, and spoils nothing."""
        values = self._seen(self.series._replace(values=mistake.values), self.reference)
        agrees, differs = self._compare(values / self._gain(values))
        is_harmless = np.sum(self.agrees & differs) < ENOUGH / 4
        return bool(is_harmless) and _nearly_always(agrees & self.differs, differs)

    def _seen(self, series: Series, other: Series) -> Values:
        """As blurred as the other, with no more to tell, and without the bias that it starts with."""
        width = max(BLUR, series.blur, other.blur)
        own, theirs = (blurred(each.values, math.sqrt(width**2 - each.blur**2)) for each in (series, other))
        own[blurred(np.zeros(len(own)) + series.stuck, width) > 0] = np.nan  # that needs no other to show it
        if series.is_biased:
            offsets = (own - theirs)[
                np.isfinite(own) & (abs(theirs) < series.quantity.slack + other.doubt / 3)
            ]
            own -= _median(offsets[: max(len(offsets) // _PARTS, ENOUGH)]) or 0.0
        return abs(own) if other.is_size else own

    def _misfits(self, own: Values, theirs: Values) -> Array:
        """Above 1 where they disagree."""
        allowed = self.series.quantity.slack + self._doubt + _SHARE * np.maximum(abs(own), abs(theirs))
        return np.asarray(abs(own - theirs) / allowed)

    def _is_clear(self, own: Values) -> Mask:
        least = _CLEAR * self.series.quantity.slack + self._doubt
        return np.asarray(np.maximum(abs(own), abs(self._theirs)) > least)

    def _compare(self, own: Values) -> tuple[Mask, Mask]:
        """Where they agree on a clear motion, and where they differ."""
        misfits = self._misfits(own, self._theirs)
        return (misfits <= 1) & self._is_clear(own), misfits > 1

    def _ratios(self, own: Values) -> Array:
        is_clear = self._is_clear(0 * own)
        return np.real(own[is_clear] / self._theirs[is_clear])

    def _gain(self, own: Values) -> float:
        """The typical ratio, of those that a sound sensor may have."""
        ratios = self._ratios(own)
        return _median(ratios[(self._usual[0] < ratios) & (ratios < self._usual[1])]) or 1.0

    def _lag(self) -> int:
        """By how many ticks it follows the reference, if allowing for that takes away most of the misfit."""
        own, lags = self._own / self._gain(self._own), range(-ENOUGH, ENOUGH + 1)
        misfits = np.array([self._misfits(own, _delayed(self._theirs, lag)) for lag in lags])
        costs = np.minimum(misfits[:, np.isfinite(misfits).all(axis=0)] ** 2, 1).sum(axis=1)
        return lags[np.argmin(costs)] if 2 * costs.min() + ENOUGH / 2 < costs[ENOUGH] else 0


def _delayed(values: Values, ticks: int) -> Values:
    return np.pad(values, ENOUGH, constant_values=np.nan)[ENOUGH - ticks :][: len(values)]


def _median(values: Array) -> float | None:
    return float(np.median(values)) if len(values) >= ENOUGH else None


def _nearly_always(agrees: Mask, differs: Mask) -> bool:
    return bool(agrees.sum() >= max(ENOUGH, (_PARTS - 1) * differs.sum()))
