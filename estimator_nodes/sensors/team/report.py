"""What one robot tells the others about one epoch."""

from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.sighted import Sighting

EPOCH = SECOND // 4  # epoch k ends at k * EPOCH
MAX_LOOKS = 32  # in one report


class Look(NamedTuple):
    """A sighting, as if made from the observer's pose at the end of the epoch."""

    sighting: Sighting
    sigmas: tuple[float, float]
    landmark: Triple | None  # None if the sighting is of the teammate with its id
    age: float  # the share of the epoch that was still to come


class Report(NamedTuple):
    robot: int
    epoch: int
    placed_in: int  # the epoch in which the robot was last placed; dead reckoning counts from there
    revision: int  # a reading that reaches the robot late makes it issue a report again
    reckoning: Gaussian  # a running total, so that a lost report loses no motion
    estimate: Gaussian  # used only to admit the robot to a replica
    is_independent: bool  # whether the estimate owes nothing to any earlier report
    looks: tuple[Look, ...]

    def supersedes(self, other: "Report | None") -> bool:
        return other is None or (self.placed_in, self.revision) > (other.placed_in, other.revision)

    def says_the_same_as(self, other: "Report") -> bool:
        is_as_far = bool((self.reckoning.mean == other.reckoning.mean).all())
        return is_as_far and self.placed_in == other.placed_in and repr(self.looks) == repr(other.looks)
