"""Bayes filters on arrays. Nothing here knows about robots.

A filter is a module, with `predict` and `update`. Only what `__all__` names is public.
"""

from typing import TYPE_CHECKING

from estimator_nodes.filters.lazy import on_first_use

if TYPE_CHECKING:
    from estimator_nodes.filters.density import Density as Density
    from estimator_nodes.filters.density import GaussianDensity as GaussianDensity
    from estimator_nodes.filters.density import KernelDensity as KernelDensity
    from estimator_nodes.filters.density_tree import DensityTree as DensityTree
    from estimator_nodes.filters.fitting import Linearization as Linearization
    from estimator_nodes.filters.fitting import MonteCarlo as MonteCarlo
    from estimator_nodes.filters.gaussian import Gaussian as Gaussian
    from estimator_nodes.filters.gaussian import Innovation as Innovation
    from estimator_nodes.filters.histogram import Histogram as Histogram
    from estimator_nodes.filters.information import Information as Information
    from estimator_nodes.filters.lattice import Lattice as Lattice
    from estimator_nodes.filters.linear import LinearMotion as LinearMotion
    from estimator_nodes.filters.linear import LinearSensor as LinearSensor
    from estimator_nodes.filters.mixture import Mixture as Mixture
    from estimator_nodes.filters.model import MotionModel as MotionModel
    from estimator_nodes.filters.model import SensorModel as SensorModel
    from estimator_nodes.filters.non_additive import NonAdditiveMotion as NonAdditiveMotion
    from estimator_nodes.filters.non_additive import NonAdditiveSensor as NonAdditiveSensor
    from estimator_nodes.filters.particle import Particles as Particles
    from estimator_nodes.filters.space import Space as Space
    from estimator_nodes.filters.unscented import UnscentedTransform as UnscentedTransform

_HOMES = {
    "Density": "density",
    "GaussianDensity": "density",
    "KernelDensity": "density",
    "DensityTree": "density_tree",
    "Linearization": "fitting",
    "MonteCarlo": "fitting",
    "Gaussian": "gaussian",
    "Innovation": "gaussian",
    "Histogram": "histogram",
    "Information": "information",
    "Lattice": "lattice",
    "LinearMotion": "linear",
    "LinearSensor": "linear",
    "Mixture": "mixture",
    "MotionModel": "model",
    "SensorModel": "model",
    "NonAdditiveMotion": "non_additive",
    "NonAdditiveSensor": "non_additive",
    "Particles": "particle",
    "Space": "space",
    "UnscentedTransform": "unscented",
}
_MODULES = (
    "binary",
    "discrete",
    "general",
    "histogram",
    "information",
    "injection",
    "iterated",
    "kalman",
    "mixture",
    "particle",
    "particle_count",
    "proposals",
    "resampling",
    "smoother",
    "unscented",
    "unscented_information",
)

__all__ = [*_HOMES, *_MODULES]
__getattr__ = on_first_use(__name__, _HOMES | {name: name for name in _MODULES})
