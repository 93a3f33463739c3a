"""Every filter of the library behind one interface, and the problems that they are all put to."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from estimator_nodes import filters as f


class Filter(NamedTuple):
    start: Callable  # from a Gaussian and its space
    predict: Callable
    update: Callable
    moments: Callable  # from a belief and its space


def _as_it_is(belief, space):
    return belief


def _gaussian(module, method=None):
    options = {} if method is None else {"method": method}
    return Filter(_as_it_is, partial(module.predict, **options), partial(module.update, **options), _as_it_is)


def _canonical(module):
    return Filter(
        f.Information.from_moments, module.predict, module.update, lambda belief, _: belief.moments()
    )


WIDE_POINTS = f.UnscentedTransform(alpha=1.0, kappa=1.0, beta=0.0)


def gaussian_filters():
    return {
        "ekf": _gaussian(f.kalman),
        "general": _gaussian(f.general, f.Linearization()),
        "monte carlo": _gaussian(f.general, f.MonteCarlo(200, np.random.default_rng(0))),
        "iekf": _gaussian(f.iterated),
        "ukf": _gaussian(f.unscented),
        "wide ukf": _gaussian(f.unscented, WIDE_POINTS),
        "iukf": _gaussian(f.iterated, WIDE_POINTS),
        "eif": _canonical(f.information),
        "uif": _canonical(f.unscented_information),
        "mixture": Filter(
            lambda prior, _: f.Mixture([prior, prior]), f.mixture.predict, f.mixture.update, f.Mixture.moments
        ),
    }


def particle_filter(count):
    rng = np.random.default_rng(0)
    return Filter(
        lambda prior, space: f.Particles(prior.sample(count, rng, space)),
        lambda belief, *motion: f.particle.predict(f.particle.resample(belief, rng), *motion, rng=rng),
        f.particle.update,
        f.Particles.moments,
    )


def histogram_filter(cell_size, reach=6.0):
    return Filter(
        lambda prior, space: f.Histogram.from_moments(prior, f.Lattice(cell_size, space), reach),
        f.histogram.predict,
        f.histogram.update,
        lambda belief, _: belief.moments(),
    )


def run(chosen, prior, steps):
    """The moments after the steps, each of which is (motion, control, sensor, z)."""
    space = steps[0][0].space
    belief = chosen.start(prior, space)
    for motion, control, sensor, z in steps:
        belief, _ = chosen.update(chosen.predict(belief, motion, control, 1.0), sensor, z)
    return chosen.moments(belief, space)


class Stereo(f.SensorModel):
    """The disparity of a point at depth x."""

    prior = f.Gaussian([20.0], [[9.0]])

    def measure(self, state):
        return 40 / state

    def noise_covariance(self, state):
        return 0.09


def assert_same(belief, other, tolerance=1e-7, space=f.Space()):  # noqa: B008 - it never changes
    np.testing.assert_allclose(space.minus(belief.mean, other.mean), 0, atol=tolerance)
    np.testing.assert_allclose(belief.covariance, other.covariance, atol=tolerance)
