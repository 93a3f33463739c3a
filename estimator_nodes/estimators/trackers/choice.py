"""The filter for each kind of node."""

from collections.abc import Callable
from typing import Any

from estimator_nodes.estimators.team.reckoning import ReckoningFilter
from estimator_nodes.estimators.trackers.gaussian import InformationFilter, KalmanFilter
from estimator_nodes.estimators.trackers.general import GeneralFilter
from estimator_nodes.estimators.trackers.histogram import HistogramFilter
from estimator_nodes.estimators.trackers.mixture import MixtureFilter
from estimator_nodes.estimators.trackers.particles import ParticleFilter
from estimator_nodes.estimators.trackers.tracker import Filter
from estimator_nodes.filters.fitting import LINEARIZATION, Method
from estimator_nodes.filters.space import Space
from estimator_nodes.filters.unscented import UnscentedTransform
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.gaussian import GaussianSettings

_ITERATIONS = 10


def _gaussian(settings: GaussianSettings, space: Space, method: Method, iterations: int = 1) -> Filter[Any]:
    iterations = settings.max_iterations or iterations
    is_plain = method is LINEARIZATION and iterations == 1
    algorithm = KalmanFilter(space) if is_plain else GeneralFilter(space, method, iterations)
    return algorithm if settings.max_hypotheses == 1 else MixtureFilter(algorithm, settings.max_hypotheses)


def _unscented(settings: GaussianSettings, space: Space) -> Filter[Any]:
    return _gaussian(settings, space, UnscentedTransform(settings.alpha, settings.kappa, settings.beta))


def _information(settings: EstimatorSettings, space: Space) -> Filter[Any]:
    algorithm = InformationFilter(space)
    return ReckoningFilter(algorithm) if settings.team.topic else algorithm


FILTERS: dict[str, Callable[[EstimatorSettings, Space], Filter[Any]]] = {
    "ekf": lambda settings, space: _gaussian(settings.gaussian, space, LINEARIZATION),
    "iekf": lambda settings, space: _gaussian(settings.gaussian, space, LINEARIZATION, _ITERATIONS),
    "ukf": lambda settings, space: _unscented(settings.gaussian, space),
    "eif": _information,
    "histogram": lambda settings, space: HistogramFilter(settings.histogram),
    "pf": lambda settings, space: ParticleFilter(
        settings.particles, settings.seed, bool(settings.laser.topics)
    ),
}
