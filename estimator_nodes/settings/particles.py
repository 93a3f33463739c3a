from dataclasses import dataclass

from estimator_nodes.settings.declare import parameter

MAX_PARTICLES = 1_000_000


@dataclass(frozen=True)
class ParticleSettings:
    """Particles"""

    max_particles: int = parameter(2000, "How many particles there are.", at_least=1, at_most=MAX_PARTICLES)
    resample_threshold: float = parameter(
        0.5,
        "Resample when the effective number of particles falls below this share.",
        at_least=0.0,
        at_most=1.0,
    )
