"""Particles drawn from the measurement, for a sensor so sharp that few predicted particles fit it."""

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import information, linalg, particle
from estimator_nodes.filters.compiled import as_vector
from estimator_nodes.filters.density import Density, GaussianDensity, KernelDensity
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.particle import Particles

_ITERATIONS = 20
_WIDENING = 2.0**2  # a proposal with thinner tails than its target gives wild weights


def update(
    belief: Particles,
    model: SensorModel,
    z: ArrayLike,
    proposal: Density,
    *,
    rng: np.random.Generator,
    share: float = 0.5,
    prior: Density | None = None,
) -> Particles:
    """The posterior, with this share of its particles drawn from the proposal q, as in mixture MCL.

    The roles are swapped: the measurement places a particle, and the prediction weighs it, by
    p(z | x) prior(x) / q(x). The prior is by default a kernel estimate of the belief.
    """
    count = min(len(belief), max(1, round(share * len(belief))))
    states = proposal.sample(count, rng)
    prior = KernelDensity.of(belief, model.space) if prior is None else prior
    logs = model.log_likelihood(states, z) + prior.log_density(states) - proposal.log_density(states)
    proposed = Particles(states, logs)
    if count == len(belief):
        return proposed
    usual = particle.resample(belief, rng, count=len(belief) - count)
    usual = particle.reweigh(usual, model.log_likelihood(usual.states, z))
    # Both sets stand for the posterior, so each counts for as much as it is worth.
    worth = proposed.effective_count / (proposed.effective_count + usual.effective_count)
    return particle.blend(usual, proposed, worth)


def from_measurement(model: SensorModel, z: ArrayLike, guess: Gaussian) -> GaussianDensity:
    """A proposal around the states that explain z. The guess settles only what z leaves open."""
    space, mean = model.space, guess.mean
    weak = linalg.inverse(linalg.cholesky(guess.covariance))
    for _ in range(_ITERATIONS):
        # Centred on the latest answer, the guess damps each step without pulling the last one back.
        anchor = information.Information(weak, np.zeros(len(mean)), mean, space)
        found = information.update(anchor, model, as_vector(z))[0].moments()
        mean = found.mean
    return GaussianDensity(Gaussian(mean, _WIDENING * found.covariance), space)
