from collections.abc import Iterator
from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter

MAX_PARTICLES = 1_000_000
_FEWEST, _MOST = 500, 2000


@dataclass(frozen=True)
class ParticleSettings:
    """Particles

    KLD-sampling sets their number at each resampling, from how widely they are spread.
    """

    min_particles: int = parameter(
        _FEWEST, "The fewest; `max_particles` wins. Negative means 500.", at_most=MAX_PARTICLES, dynamic=True
    )
    max_particles: int = parameter(
        _MOST, "The most. Below 1 means 2000.", at_most=MAX_PARTICLES, dynamic=True
    )
    pf_err: float = parameter(
        0.05, "The KL divergence that sampling may cause.", at_least=1e-6, at_most=100.0, dynamic=True
    )
    pf_z: float = parameter(
        0.99, "The confidence in that, as a normal quantile.", at_least=0.0, at_most=100.0, dynamic=True
    )
    resample_threshold: float = parameter(
        0.5,
        "Resample when the effective number of particles falls below this share.",
        at_least=0.0,
        at_most=1.0,
        dynamic=True,
    )
    resample_interval: int = parameter(1, "The fewest updates between two resamplings.", dynamic=True)
    threads: int = parameter(
        1, "Threads that move and weigh over 8,192 particles. The result is the same.", at_least=1, at_most=64
    )

    def corrections(self) -> Iterator[tuple[str, str]]:
        """AMCL runs with such values, so a file that holds them must still start."""
        if self.max_particles != self.most:
            yield "max_particles", f"is {self.max_particles}, so {self.most} is used; give at least 1"
        if self.min_particles != self.fewest:
            fix = f"give from 1 to max_particles, which is {self.most}"
            yield "min_particles", f"is {self.min_particles}, so {self.fewest} is used; {fix}"
        if self.resample_interval < 1:
            yield "resample_interval", f"is {self.resample_interval}, so 1 is used; give at least 1"

    @property
    def most(self) -> int:
        return self.max_particles if self.max_particles > 0 else _MOST

    @property
    def fewest(self) -> int:
        return min(self.most, _FEWEST if self.min_particles < 0 else max(self.min_particles, 1))
