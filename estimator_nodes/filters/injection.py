"""Random particles, against deprivation: the state in which no particle is left near the truth."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import particle
from estimator_nodes.filters.particle import Particles


class Recovery(NamedTuple):
    """Augmented MCL's two running averages of p(z). When the fast one is the lower, something is wrong."""

    slow_rate: float
    fast_rate: float
    log_slow: float = -math.inf
    log_fast: float = -math.inf

    def after(self, log_evidence: float) -> "Recovery":
        """Follow one more measurement: see `particle.log_evidence`."""
        if self.log_slow == -math.inf:
            return self._replace(log_slow=log_evidence, log_fast=log_evidence)
        return self._replace(
            log_slow=_follow(self.log_slow, log_evidence, self.slow_rate),
            log_fast=_follow(self.log_fast, log_evidence, self.fast_rate),
        )

    @property
    def share(self) -> float:
        """How much of the belief to replace."""
        return -math.expm1(self.log_fast - self.log_slow) if self.log_fast < self.log_slow else 0.0

    def restarted(self) -> "Recovery":
        """For after an injection, whose own poor fit would otherwise call for ever more."""
        return Recovery(self.slow_rate, self.fast_rate)


def inject(belief: Particles, fresh: ArrayLike, rng: np.random.Generator) -> Particles:
    """Put the fresh states in the place of as many particles. Each gets an average particle's weight."""
    if not np.size(fresh):
        return belief
    newcomers = Particles(fresh)
    if len(newcomers) >= len(belief):
        return newcomers
    kept = particle.resample(belief, rng, count=len(belief) - len(newcomers))
    return Particles(np.vstack([kept.states, newcomers.states]))


def _follow(log_average: float, log_value: float, rate: float) -> float:
    if not 0.0 < rate < 1.0:
        return log_average if rate <= 0.0 else log_value
    return float(np.logaddexp(log_average + math.log1p(-rate), log_value + math.log(rate)))
