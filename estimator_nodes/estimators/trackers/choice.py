"""The tracker for each kind of node."""

from collections.abc import Callable
from typing import Any

from estimator_nodes.estimators.team.reckoning import ReckoningTracker
from estimator_nodes.estimators.trackers.gaussian import InformationTracker, KalmanTracker
from estimator_nodes.estimators.trackers.general import GeneralTracker
from estimator_nodes.estimators.trackers.histogram import HistogramTracker
from estimator_nodes.estimators.trackers.mixture import MixtureTracker
from estimator_nodes.estimators.trackers.particles import ParticleTracker
from estimator_nodes.estimators.trackers.tracker import Tracker
from estimator_nodes.filters.fitting import LINEARIZATION, Method
from estimator_nodes.filters.space import Space
from estimator_nodes.filters.unscented import UnscentedTransform
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.gaussian import GaussianSettings

_ITERATIONS = 10


def _gaussian(settings: GaussianSettings, space: Space, method: Method, iterations: int = 1) -> Tracker[Any]:
    iterations = settings.max_iterations or iterations
    is_plain = method is LINEARIZATION and iterations == 1
    tracker = KalmanTracker(space) if is_plain else GeneralTracker(space, method, iterations)
    return tracker if settings.max_hypotheses == 1 else MixtureTracker(tracker, settings.max_hypotheses)


def _unscented(settings: GaussianSettings, space: Space) -> Tracker[Any]:
    return _gaussian(settings, space, UnscentedTransform(settings.alpha, settings.kappa, settings.beta))


def _information(settings: EstimatorSettings, space: Space) -> Tracker[Any]:
    tracker = InformationTracker(space)
    return ReckoningTracker(tracker) if settings.team.topic else tracker


TRACKERS: dict[str, Callable[[EstimatorSettings, Space], Tracker[Any]]] = {
    "ekf": lambda settings, space: _gaussian(settings.gaussian, space, LINEARIZATION),
    "iekf": lambda settings, space: _gaussian(settings.gaussian, space, LINEARIZATION, _ITERATIONS),
    "ukf": lambda settings, space: _unscented(settings.gaussian, space),
    "eif": _information,
    "histogram": lambda settings, space: HistogramTracker(settings.histogram),
    "pf": lambda settings, space: ParticleTracker(
        settings.particles, settings.seed, bool(settings.laser.topics)
    ),
}
