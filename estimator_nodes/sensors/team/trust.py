"""Which robots to believe, judged by how their sightings, and the sightings of them, fit."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

_RATE = 0.05  # how fast a running share follows each sighting
_SUSPECT = 0.5


class Misfit(NamedTuple):
    """Running shares of sightings that did not fit."""

    overall: float = 0.0
    as_observer: float = 0.0  # kept apart, or good sightings of a robot would hide its broken sensor


class Trust(NamedTuple):
    misfits: Mapping[int, Misfit] = {}
    suspects: frozenset[int] = frozenset()

    def after(self, outcomes: Iterable[tuple[tuple[int, ...], bool]]) -> "Trust":
        """Each outcome is the robots in one sighting, the observer first, and whether it fitted.

        It counts for or against both, unless one of them is already a suspect.
        """
        misfits = dict(self.misfits)
        for robots, fits in outcomes:
            for robot in self.suspects.intersection(robots) or robots:
                overall, as_observer = misfits.get(robot, Misfit())
                as_observer = _follow(as_observer, fits) if robot == robots[0] else as_observer
                misfits[robot] = Misfit(_follow(overall, fits), as_observer)
        return Trust(misfits, frozenset(robot for robot, misfit in misfits.items() if max(misfit) > _SUSPECT))


def _follow(share: float, fits: bool) -> float:
    return share + _RATE * (float(not fits) - share)
