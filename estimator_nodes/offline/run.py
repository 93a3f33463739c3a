"""Everything that a table or a report shows of one estimator's run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from estimator_nodes.core.settings.loading import Declaration
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.offline.evaluation import Errors, compare_with_truth
from estimator_nodes.offline.summary import Summary
from estimator_nodes.offline.trail import Floats, Trail


@dataclass
class Run:
    """A label and a trail are enough for a report, which shows whatever else is given."""

    label: str
    trail: Trail
    truth: Trajectory | None = None
    landmarks: LandmarkMap | None = None
    grid: OccupancyGrid | None = None
    changes: OccupancyGrid | None = None  # to that grid
    summary: Summary = field(default_factory=Summary)
    innovations: Mapping[str, Floats] = field(default_factory=dict)
    calibrations: Mapping[str, Floats] = field(default_factory=dict)
    fixes: Floats | None = None  # rows of x, y, and 1 if used
    parameters: Sequence[Declaration] = ()
    others: dict[str, Trail] = field(default_factory=dict)  # paths to set beside it, by label

    @cached_property
    def errors(self) -> Errors | None:
        return None if self.truth is None else compare_with_truth(self.trail, self.truth)
