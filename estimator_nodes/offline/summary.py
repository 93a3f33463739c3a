"""The outcome of a run: in figures, as summary.json holds it, and with all else that a report shows."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.settings.loading import Declaration
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.offline.evaluation import Errors, compare_with_truth
from estimator_nodes.offline.trail import Floats, Trail

_FIGURE = re.compile(r"(?<![\w/])-?\d[\d.,]*")  # but no digit within a name


@dataclass(frozen=True)
class InputSummary:
    received: int
    used: int
    rejected: dict[str, int]  # by reason


@dataclass
class Stretch:
    """A time for which the status was not `tracking` for one reason, or a sensor was doubted."""

    status: str  # or "doubted"
    reason: str  # as last worded; or the sensor
    start: float  # seconds from the first estimate
    end: float

    @property
    def duration(self) -> float:
        return self.end - self.start


def cause_of(status: str, reason: str) -> tuple[str, str]:
    """A reason stays the same while its figures change."""
    return status, _FIGURE.sub("#", reason)


@dataclass
class Summary:
    bag: str = ""
    node: str = ""
    filter: str = ""
    partial: bool = False  # part of the bag could not be read
    estimates: int = 0
    statuses: dict[str, int] = field(default_factory=dict)  # how many estimates had each
    lapses: list[Stretch] = field(default_factory=list)  # of the status
    doubted: list[Stretch] = field(default_factory=list)
    final_pose: dict[str, float] = field(default_factory=dict)
    inputs: dict[str, InputSummary] = field(default_factory=dict)
    calibrations: dict[str, dict[str, float]] = field(default_factory=dict)
    warnings: list[Remark] = field(default_factory=list)
    timing: dict[str, float] = field(default_factory=dict)
    link: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)  # against the truth
    other_errors: dict[str, dict[str, float]] = field(default_factory=dict)  # of the paths set beside it

    def write(self, path: Path) -> None:
        write_json(path, asdict(self))

    def by_cause(self) -> list[tuple[Stretch, list[Stretch]]]:
        """For each cause, its longest stretch and all of them."""
        groups: dict[tuple[str, str], list[Stretch]] = {}
        for each in (*self.lapses, *self.doubted):
            groups.setdefault(cause_of(each.status, each.reason), []).append(each)
        return [(max(group, key=lambda each: each.duration), group) for group in groups.values()]


def inputs_of(monitor: Monitor) -> dict[str, InputSummary]:
    return {
        topic: InputSummary(record.received, record.used, dict(record.rejected))
        for topic, record in monitor.inputs.items()
        if record.received or record.used or record.rejected
    }


def remarks_of(monitor: Monitor) -> list[Remark]:
    """All but the changes of status, which the estimates tell."""
    notices = (notice for key, notice in monitor.notices.items() if key != "status")
    return [Remark(notice.level, notice.text, notice.count) for notice in notices]


def write_json(path: Path, content: Any) -> None:
    path.write_text(json.dumps(_finite(content), indent=2) + "\n", encoding="utf-8")


def _finite(content: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content


@dataclass
class Run:
    """A label and a trail are enough for a report, which shows whatever else is given."""

    label: str
    trail: Trail
    truth: Trajectory | None = None
    landmarks: LandmarkMap | None = None
    grid: OccupancyGrid | None = None
    changes: OccupancyGrid | None = None  # to that grid
    cloud: Floats | None = None  # a map, thinned
    summary: Summary = field(default_factory=Summary)
    # By topic, rows of time, Mahalanobis distance, dimensions, and 1 if accepted.
    innovations: Mapping[str, Floats] = field(default_factory=dict)
    calibrations: Mapping[str, Floats] = field(default_factory=dict)  # rows of time, value and sigma
    fixes: Floats | None = None  # rows of x, y, and 1 if used
    parameters: Sequence[Declaration] = ()
    others: dict[str, Trail] = field(default_factory=dict)  # paths to set beside it, by label

    @cached_property
    def errors(self) -> Errors | None:
        return None if self.truth is None else compare_with_truth(self.trail, self.truth)
