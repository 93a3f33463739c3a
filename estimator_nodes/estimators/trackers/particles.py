"""The particle filter over planar poses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.estimators.trackers.deferred import DISPLACEMENT, Deferred, DeferringTracker
from estimator_nodes.filters import kalman, modes, particle
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.moments import spread_about
from estimator_nodes.filters.particle import Particles
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.settings.particles import ParticleSettings

_CELL = (0.5, 0.5, math.radians(10))
_RESOLUTION = np.diag([1e-6, 1e-6, 1e-6])  # a finite sample never justifies a covariance of zero


class Cloud(NamedTuple):
    particles: Particles
    draws: int  # counts the uses of chance, so that a rewind repeats them exactly


class ParticleTracker(DeferringTracker[Cloud]):
    def __init__(self, settings: ParticleSettings, seed: int) -> None:
        super().__init__(PLANAR)
        self.settings, self.seed = settings, seed

    def start(self, prior: Gaussian) -> Deferred[Cloud]:
        states = prior.sample(self.settings.max_particles, self._chance(0), PLANAR)
        return Deferred(Cloud(Particles(states), 1), prior)

    def displace(self, density: Cloud, step: Gaussian) -> Cloud:
        moved = particle.predict(density.particles, DISPLACEMENT, step, rng=self._chance(density.draws))
        return Cloud(moved, density.draws + 1)

    def update(
        self, belief: Deferred[Cloud], model: SensorModel, z: Array, gate: float
    ) -> tuple[Deferred[Cloud], Innovation]:
        return self.update_with_any(belief, [model], z, gate)

    def update_with_any(
        self, belief: Deferred[Cloud], models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Deferred[Cloud], Innovation]:
        """Each particle takes the model that suits it best. The summary, which is cheap, does the gating."""
        summary = self.moments(belief)
        innovations = [kalman.innovation(summary, model, z, gate) for model in models]
        best = max(innovations, key=lambda seen: (seen.accepted, seen.log_likelihood))
        if not best.accepted:
            return belief, best
        belief = self.caught_up(belief)
        particles, draws = belief.density
        fits = [
            model.log_likelihood(particles.states, z)
            for model, seen in zip(models, innovations, strict=True)
            if seen.accepted
        ]
        return self.updated(belief, Cloud(particle.reweigh(particles, np.max(fits, axis=0)), draws)), best

    def tidy(self, density: Cloud) -> tuple[Cloud, Gaussian]:
        particles, rng = density.particles, self._chance(density.draws)
        mode = modes.strongest_mode(particles.states, particles.weights, _CELL, PLANAR).belief
        # Rival modes count towards the error, though not towards the estimate.
        spread = spread_about(mode.mean, particles.states, particles.weights, PLANAR)
        drawn = particle.resample(particles, rng, below=self.settings.resample_threshold)
        if drawn is not particles:
            drawn = particle.roughen(drawn, mode.covariance + _RESOLUTION, rng, PLANAR)
        return Cloud(drawn, density.draws + 1), Gaussian(mode.mean, spread + _RESOLUTION)

    def _chance(self, draws: int) -> np.random.Generator:
        return np.random.default_rng((self.seed, draws))
