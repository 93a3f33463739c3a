"""Holding each sensor against the others over a whole recording. Where two differ, a third decides."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from estimator_nodes.core.survey.regression import ENOUGH, Cause, Comparison
from estimator_nodes.core.survey.series import BLUR, TICK, Quantity, Series, blurred
from estimator_nodes.core.survey.streams import Line

_LEARNT_LAG = round(0.3 / TICK)
_CRABBING, _OFTEN = 0.15, 0.03  # shares of the speed, and of the time in motion
_SCALES = {Quantity.VELOCITY: "velocity_scale", Quantity.TURN: "rate_scale"}


class CrossCheck:
    def __init__(self, series: Sequence[Series]) -> None:
        self.series = [each for each in series if np.isfinite(each.values).any()]
        self.faults: dict[tuple[str, str, Quantity], Comparison] = {}  # what shows each wrong throughout
        self.sound: list[Comparison] = []  # among the other series
        self._judge(Quantity.VELOCITY)
        askew = [key for key, fault in self.faults.items() if fault.explanation[0] is not Cause.SCALE]
        self._directed = [
            each for each in self.series if np.iscomplexobj(each.values) and each.key not in askew
        ]
        if crabbing := next(filter(_is_crabbing, self._directed), None):
            self.series = [_beside(each, crabbing) if each.is_course else each for each in self.series]
        self._judge(Quantity.TURN)
        self._judge(Quantity.SWAY)

    def is_sound(self, topic: str, part: str, quantity: Quantity) -> bool:
        """For a good stretch, at least."""
        return (topic, part, quantity) not in self.faults

    def is_usable(self, topic: str, part: str, quantity: Quantity) -> bool:
        """If need be, with its `corrections`."""
        fault = self.faults.get((topic, part, quantity))
        return not fault or fault.explanation[1].scale is not None

    def corrections(self, name: str, topic: str, part: str = "") -> Iterator[Line]:
        """The parameters of the input `name` that mend this part of a topic."""
        for quantity, option in _SCALES.items():
            if (fault := self.faults.get((topic, part, quantity))) and (scale := fault.explanation[1].scale):
                yield Line(f"{name}_{option}", float(f"{scale:.3g}"), f"to agree with {fault.other}")
        if late := self.late.get(topic):
            yield Line(f"{name}_delay", round(late.lag * TICK, 1), f"it lags behind {late.other}")

    @property
    def late(self) -> dict[str, Comparison]:
        """A driver can stamp a reading late, but not early. An antenna off the axle shifts the course."""
        pairs = [pair for pair in self.sound if len(pair.topics) > 1 and not pair.has_course]
        return {
            pair.series.topic: pair
            for pair in sorted(pairs, key=lambda pair: pair.lag)
            if pair.lag > _LEARNT_LAG
        }

    @property
    def knows_course(self) -> bool:
        """Whether the way that it goes tells how the vehicle turns."""
        return bool(self._directed) or self.slips_sideways is False

    @property
    def slips_sideways(self) -> bool | None:
        """None if the recording does not tell. Wheels that report a sideways speed at all may well use it."""
        if any(map(_is_crabbing, self._directed)):
            return True
        if any(not np.nan_to_num(each.values.imag).any() for each in self._directed):
            return False
        pairs = (*self.faults.values(), *self.sound)
        courses = {pair.series.quantity: pair for pair in pairs if pair.series.is_course}
        turn, sway = courses.get(Quantity.TURN), courses.get(Quantity.SWAY)
        if self._directed or not turn:
            return None
        if not turn.is_close:
            return bool(turn.differs.sum() > ENOUGH) or None
        # A drone may fly nose first, but it leans into a bend and feels none. Slopes blur what a car feels.
        return False if sway and sway.ratio > 1 / 2 and sway.agrees.sum() > sway.differs.sum() else None

    def _judge(self, quantity: Quantity) -> None:
        alike = [each for each in self.series if each.quantity is quantity]
        pairs = {(a.key, b.key): Comparison(a, b) for a, b in permutations(alike, 2)}
        wrong = {either for keys, pair in pairs.items() if pair.is_wrong for either in (keys, keys[::-1])}

        def suspicion(pair: Comparison) -> tuple[int, Cause, int]:
            rivals = {other[0] for own, other in wrong if own == pair.series.key}
            cause = Cause.UNKNOWN if pair.series.is_course else pair.explanation[0]
            return len(rivals), cause, -pair.series.trust

        # Of several that show a fault, the one that says most about it comes last, and is kept.
        for keys in sorted(wrong, key=lambda keys: pairs[keys].insight):
            if suspicion(pairs[keys]) > suspicion(pairs[keys[::-1]]):
                self.faults[keys[0]] = pairs[keys]
        self.sound += [pair for keys, pair in pairs.items() if not self.faults.keys() & set(keys)]


def _is_crabbing(series: Series) -> bool:
    values = blurred(series.values, BLUR)
    sideways = np.sum(abs(values.imag) > series.quantity.slack + _CRABBING * abs(values))
    return bool(sideways > max(ENOUGH, _OFTEN * np.sum(abs(values) > series.quantity.slack)))


def _beside(course: Series, crabbing: Series) -> Series:
    """The course still shows the turns, while its angle to the vehicle's axis stays the same."""
    velocity = blurred(crabbing.values, course.blur)
    swerve = abs(np.gradient(velocity, TICK) / velocity) if course.quantity is Quantity.TURN else np.nan
    return course._replace(doubt=course.doubt + swerve)
