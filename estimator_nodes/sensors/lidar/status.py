"""What the user is told of how the scans fit."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.places import (
    Places,
)
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.models.grid import UNKNOWN
from estimator_nodes.models.laser.fit import ScanFit
from estimator_nodes.sensors.lidar.weighing import View

_RATE = 0.3  # at which a score's average follows each scan, unless the user says otherwise
_LIFE = 5 * SECOND  # a lidar that has fallen silent vouches for nothing
_VAGUE = 1.0  # m
_IN_DOUBT = "the scans leave it in doubt whether the robot is here or elsewhere"


class ScanScore(NamedTuple):
    stamp: int
    last: float
    average: float


SCORES: Memo[Mapping[str, ScanScore]] = Memo({})  # by frame


def judge(state: State, view: View, fit: ScanFit, places: Places) -> None:
    score = _worst_average(state, view, fit.score)
    state.monitor.readouts["scan match score"] = f"{score:.2f}"
    state.monitor.readouts["beams that do not match the map"] = f"{fit.unmatched:.0%}"
    settings, status = view.settings.recovery, places.status
    if status is Status.SEARCHING:
        return
    if status is Status.LOST and settings.lost_score:
        score = min(score, fit.score)
        why = _under(score, "lost_score", settings.lost_score) if score < settings.lost_score else _IN_DOUBT
        state.judge(status, f"on {view.topic}, {why}")
    elif score < settings.degraded_score:
        cause = _cause(state, view, fit, places) if fit.score < settings.degraded_score else ""
        state.judge(Status.DEGRADED, _under(score, "degraded_score", settings.degraded_score) + cause)
    elif settings.degraded_score and status is not Status.TRACKING:
        state.judge(Status.DEGRADED, _IN_DOUBT)
    elif settings.degraded_score and state.moments.covariance[:2, :2].trace() > _VAGUE**2:
        state.judge(Status.DEGRADED, f"too little is in view to fix the position to {_VAGUE:g} m")
    else:
        state.judge(Status.TRACKING)


def _worst_average(state: State, view: View, score: float) -> float:
    recent = {
        frame: each for frame, each in SCORES.get(state).items() if abs(view.stamp - each.stamp) < _LIFE
    }
    average = recent[view.frame].average if view.frame in recent else score
    average += (view.settings.recovery.recovery_alpha_fast or _RATE) * (score - average)
    recent[view.frame] = ScanScore(view.stamp, score, average)
    SCORES.set(state, recent)
    return min(each.average for each in recent.values())


def _cause(state: State, view: View, fit: ScanFit, places: Places) -> str:
    if view.overlap is None:
        return ": the view is blocked"
    if fit.blocked <= 2 * fit.impossible:
        return ": the map is out of date here" + ("" if places.is_borne_out else ", or the pose is wrong")
    if view.map.grid.value_at(state.moments.mean[:2]) == UNKNOWN:
        return ": the robot is off the map"
    return ": the view is blocked, or the map is out of date"


def _under(score: float, name: str, limit: float) -> str:
    shown = math.floor(100 * score) / 100  # or it might be rounded up to the limit
    return f"the scan match score is {shown:.2f} ({name} is {limit:g})"
