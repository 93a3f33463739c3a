"""The parameters of each kind of filter."""

from collections.abc import Iterator
from dataclasses import dataclass

from estimator_nodes.core.settings.declare import SettingError, parameter

MAX_PARTICLES = 1_000_000
_FEWEST, _MOST = 500, 2000


@dataclass(frozen=True)
class GaussianSettings:
    """Iteration, sigma points and hypotheses"""

    max_iterations: int | None = parameter(
        None,
        "How often an update may fit the sensor model again. By default 10 for `iekf`, and otherwise 1.",
        at_least=1,
        at_most=100,
        only=("ekf", "iekf", "ukf"),
    )
    max_hypotheses: int = parameter(
        1,
        "Above 1, a sighting that may be of several landmarks splits the belief, until later ones decide.",
        at_least=1,
        at_most=100,
        only=("ekf", "iekf", "ukf"),
    )
    alpha: float = parameter(
        0.001, "The spread of the sigma points.", at_least=1e-5, at_most=10.0, only=("ukf",)
    )
    kappa: float = parameter(
        0.0,
        "Sigma points lie alpha √(n + kappa) standard deviations out, for n variables.",
        above=-3.0,
        at_most=1e3,
        only=("ukf",),
    )
    beta: float = parameter(
        2.0,
        "Extra weight on the central point: 2 suits a Gaussian.",
        at_least=0.0,
        at_most=1e3,
        only=("ukf",),
    )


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


@dataclass(frozen=True)
class HistogramSettings:
    """The histogram"""

    cell_size: float = parameter(0.1, "The side of the finest cell.", unit="m", at_least=1e-3, at_most=100.0)
    yaw_cells: int = parameter(120, "How many cells make a full turn.", at_least=8, at_most=1440)
    max_cells: int = parameter(
        300_000,
        "A belief that would need more cells than this, as at the start of a search, gets larger ones.",
        at_least=20_000,
        at_most=5_000_000,
    )
    cell_threshold: float = parameter(
        1e-9, "A cell is let go once under this share of the likeliest.", at_least=1e-30, at_most=0.01
    )
    search_area: tuple[float, ...] = parameter(
        (),
        "Where the robot may start. By default, well around the landmarks or the map.",
        unit="m",
        lengths=(0, 4),
        entries="x_min y_min x_max y_max",
        at_least=-1e8,
        at_most=1e8,
    )

    def check(self) -> None:
        if any(low >= high for low, high in zip(self.search_area[:2], self.search_area[2:], strict=True)):
            raise SettingError("search_area", "is empty; give x_min y_min x_max y_max, in that order")
