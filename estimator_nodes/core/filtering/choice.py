"""The filter for each kind of node."""

from collections.abc import Callable
from typing import Any

from estimator_nodes.core.filtering.gaussian import InformationFilter, KalmanFilter
from estimator_nodes.core.filtering.general import GeneralFilter
from estimator_nodes.core.filtering.histogram import HistogramFilter
from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.core.filtering.particles import ParticleFilter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.filters import GaussianSettings
from estimator_nodes.filters.fitting import LINEARIZATION, Method
from estimator_nodes.filters.space import Space
from estimator_nodes.filters.unscented import UnscentedTransform

_ITERATIONS = 10


def _gaussian(settings: GaussianSettings, space: Space, method: Method, iterations: int = 1) -> Filter[Any]:
    iterations = settings.max_iterations or iterations
    is_plain = method is LINEARIZATION and iterations == 1
    return KalmanFilter(space) if is_plain else GeneralFilter(space, method, iterations)


def _unscented(settings: GaussianSettings, space: Space) -> Filter[Any]:
    return _gaussian(settings, space, UnscentedTransform(settings.alpha, settings.kappa, settings.beta))


FILTERS: dict[str, Callable[[CoreSettings, Space], Filter[Any]]] = {
    "ekf": lambda settings, space: _gaussian(settings.gaussian, space, LINEARIZATION),
    "iekf": lambda settings, space: _gaussian(settings.gaussian, space, LINEARIZATION, _ITERATIONS),
    "ukf": lambda settings, space: _unscented(settings.gaussian, space),
    "eif": lambda settings, space: InformationFilter(space),
    "histogram": lambda settings, space: HistogramFilter(settings.histogram),
    "pf": lambda settings, space: ParticleFilter(settings.particles, settings.seed),
}
