"""The particle filter over planar poses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.filtering.chance import generator_for, uniform_for
from estimator_nodes.core.filtering.chunks import in_chunks
from estimator_nodes.core.filtering.deferred import Deferred, DeferringFilter, LogLikelihood
from estimator_nodes.core.settings.filters import ParticleSettings
from estimator_nodes.filters import kalman, linalg, modes, particle, particle_count, resampling
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation, unchecked
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.moments import spread_about
from estimator_nodes.filters.particle import Particles
from estimator_nodes.filters.products import times
from estimator_nodes.models.displacement import NO_STEP, take_steps, turned
from estimator_nodes.models.poses import PLANAR

_CELL = (0.5, 0.5, math.radians(10))
_RESOLUTION = np.diag([1e-6, 1e-6, 1e-6])  # a finite sample never justifies a covariance of zero
_NO_JITTER = np.zeros((3, 3))
_WIDEST_JITTERED = np.diag([0.25, 0.25, 0.15]) ** 2
_PLACE = Gaussian(np.zeros(3), np.diag([0.04, 0.04, 0.015]) ** 2)  # how well a search knows what it finds
_UNRIVALLED = 0.999
_ENOUGH_TO_SUMMARIZE = 8192  # draws, which give the mean to about 1% of the spread


class Cloud(NamedTuple):
    particles: Particles
    draws: int  # counts the uses of chance, so that a rewind repeats them exactly
    jitter: Array = _NO_JITTER  # parts the copies that resampling made; drawn with the next step's noise
    updates: int = 0  # since the last resampling


class ParticleFilter(DeferringFilter[Cloud]):
    def __init__(self, settings: ParticleSettings, seed: int) -> None:
        super().__init__(PLANAR)
        self.settings, self.seed = settings, seed

    def start(self, prior: Gaussian) -> Deferred[Cloud]:
        states = prior.sample(self.settings.most, generator_for(self.seed, 0), PLANAR)
        return Deferred(Cloud(Particles(states), 1), prior)

    def weigh(self, belief: Deferred[Cloud], log_likelihood: LogLikelihood) -> Deferred[Cloud]:
        """Moves and weighs in one pass, while each chunk of particles is in the cache."""
        if (pending := belief.pending) is NO_STEP:
            return super().weigh(belief, log_likelihood)
        cloud = self.displace(belief.density, pending, log_likelihood)
        return belief.moved_to(cloud, self.moments(belief), settled=False)

    def displace(self, density: Cloud, step: Gaussian, log_likelihood: LogLikelihood | None = None) -> Cloud:
        before = density.particles
        step = unchecked(step.mean, step.covariance + density.jitter)
        states, log_weights = np.empty_like(before.states), np.empty(len(before))

        def move(rows: slice) -> None:
            states[rows], log_weights[rows] = before.states[rows], before.log_weights[rows]
            chance = uniform_for(self.seed, density.draws, rows.start)
            take_steps(states[rows], step, chance)
            if log_likelihood:
                log_weights[rows] += log_likelihood(states[rows])

        in_chunks(move, len(before), self.settings.threads)
        return Cloud(Particles(states, log_weights), density.draws + 1, _NO_JITTER, density.updates)

    def reweigh(self, density: Cloud, log_likelihood: LogLikelihood) -> Cloud:
        states, fits = density.particles.states, np.empty(len(density.particles))

        def fit(rows: slice) -> None:
            fits[rows] = log_likelihood(states[rows])

        in_chunks(fit, len(states), self.settings.threads)
        return density._replace(particles=particle.reweigh(density.particles, fits))

    def points(self, density: Cloud) -> Particles:
        return density.particles

    def around(self, density: Cloud, places: Particles) -> Cloud:
        each = math.ceil(self.settings.most / len(places))
        offsets = _PLACE.sample(each * len(places), generator_for(self.seed, density.draws))
        states = PLANAR.plus(places.states.repeat(each, axis=0), offsets)
        return Cloud(Particles(states, places.log_weights.repeat(each)), density.draws + 1)

    def update_with_any(
        self, belief: Deferred[Cloud], models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Deferred[Cloud], Innovation]:
        """Each particle takes the model that suits it best. The summary, which is cheap, does the gating."""
        summary = self.moments(belief)
        innovations = [kalman.innovation(summary, model, z, gate) for model in models]
        best = max(innovations, key=lambda seen: (seen.accepted, seen.log_likelihood))
        if not best.accepted:
            return belief, best
        likely = [model for model, seen in zip(models, innovations, strict=True) if seen.accepted]

        def log_likelihood(states: Array) -> Array:
            return np.asarray(np.max([model.log_likelihood(states, z) for model in likely], axis=0))

        return self.weigh(belief, log_likelihood), best

    def tidy(self, density: Cloud) -> tuple[Cloud, Gaussian]:
        particles = density.particles
        if len(particles) > 2 * _ENOUGH_TO_SUMMARIZE:
            particles = _draw(particles, _ENOUGH_TO_SUMMARIZE, False, uniform_for(self.seed, density.draws))
        mode = modes.strongest_mode(particles.states, particles.weights, _CELL, PLANAR)
        mean, spread = mode.belief.mean, mode.belief.covariance
        if mode.weight < 1 - 1e-9:  # rival modes count towards the error, though not towards the estimate
            spread = spread_about(mean, particles.states, particles.weights, PLANAR)
        return self._resampled(density, mode), unchecked(mean, spread + _RESOLUTION)

    def _resampled(self, density: Cloud, mode: modes.Mode) -> Cloud:
        settings, particles = self.settings, density.particles
        count = particle_count.by_kld(
            mode.cell_weights, settings.fewest, settings.most, settings.pf_err, settings.pf_z
        )
        is_uneven = particles.effective_count < settings.resample_threshold * len(particles)
        is_due = density.updates + 1 >= settings.resample_interval and (
            is_uneven or count < len(particles) / 2
        )
        if not is_due and len(particles) <= settings.most:
            return density._replace(updates=density.updates + 1)
        drawn = _draw(particles, count, mode.weight < _UNRIVALLED, uniform_for(self.seed, density.draws))
        bandwidth = 0.5 * particle.silverman_bandwidth(count, len(PLANAR))
        return Cloud(
            drawn, density.draws + 1, _jitter(mode.belief.covariance, mode.belief.mean[2], bandwidth)
        )


@kernel
def _jitter(covariance: Array, yaw: float, bandwidth: float) -> Array:
    """A small share of the mode's spread, in the robot's frame.

    It is bounded, or it would compound at each resampling along a corridor that no sensor measures.
    """
    spread = covariance + _RESOLUTION
    share = linalg.solve(linalg.cholesky(spread + _WIDEST_JITTERED), _WIDEST_JITTERED)
    bounded = times(spread.T, share)
    return bandwidth**2 * turned(bounded, -yaw)


def _draw(particles: Particles, count: int, has_rivals: bool, chance: float) -> Particles:
    """A weak rival gets more particles than its weight would buy, and lighter ones, lest chance end it."""
    states, weights = particles.states, particles.weights
    if not has_rivals:
        return Particles(_rows(states, resampling.evenly_from(chance, weights, count)))
    labels = modes.mode_labels(states, _CELL, PLANAR)
    lightness = np.sqrt(np.bincount(labels, weights) + 1e-300)[labels]
    shares = weights / lightness
    chosen = resampling.evenly_from(chance, shares / shares.sum(), count)
    return Particles(_rows(states, chosen), np.log(lightness[chosen]))


@kernel
def _rows(poses: Array, chosen: Indices) -> Array:
    """As poses[chosen], several times faster for rows so short."""
    copies = np.empty((len(chosen), 3))
    for i, row in enumerate(chosen):
        copies[i, 0], copies[i, 1], copies[i, 2] = poses[row, 0], poses[row, 1], poses[row, 2]
    return copies
