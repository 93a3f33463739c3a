"""The tracker for each kind of node."""

from collections.abc import Callable
from typing import Any

from estimator_nodes.estimators.trackers.gaussian import InformationTracker, KalmanTracker
from estimator_nodes.estimators.trackers.particles import ParticleTracker
from estimator_nodes.estimators.trackers.tracker import Tracker
from estimator_nodes.filters.space import Space
from estimator_nodes.settings.estimator import EstimatorSettings

TRACKERS: dict[str, Callable[[EstimatorSettings, Space], Tracker[Any]]] = {
    "ekf": lambda settings, space: KalmanTracker(space),
    "eif": lambda settings, space: InformationTracker(space),
    "pf": lambda settings, space: ParticleTracker(settings.particles, settings.seed),
}
