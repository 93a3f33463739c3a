"""The shared half of the filters for which a prediction is costly: particles and grids.

Odometry is summed into one Gaussian step, which is applied only when a measurement needs it. In
between, the estimate is the last summary moved by that step, at the cost of an EKF prediction.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.models.displacement import NO_STEP, Displacement, turned

Density = TypeVar("Density")
DISPLACEMENT = Displacement()

LogLikelihood = Callable[[Array], Array]
"""log p(z | x), up to a constant, for each row of x, y and yaw."""

# With more doubt than this about its turn, a step's error is a banana, which no Gaussian fits.
_MOST_YAW_VARIANCE = 0.15**2


@dataclass(slots=True)
class Deferred(Generic[Density]):
    density: Density
    summary: Gaussian  # of the density, when it last settled
    step: Gaussian = NO_STEP  # the motion that neither has seen yet
    settled: bool = True


class DeferringFilter(Filter[Deferred[Density]]):
    @abstractmethod
    def displace(self, density: Density, step: Gaussian) -> Density: ...

    @abstractmethod
    def reweigh(self, density: Density, log_likelihood: LogLikelihood) -> Density: ...

    @abstractmethod
    def mix(self, density: Density, places: Array, odds: float) -> Density: ...

    @abstractmethod
    def tidy(self, density: Density) -> tuple[Density, Gaussian]:
        """The density, made ready for more updates, and its summary."""

    @abstractmethod
    def update_with_any(
        self, belief: Deferred[Density], models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Deferred[Density], Innovation]: ...

    def update(
        self, belief: Deferred[Density], model: SensorModel, z: Array, gate: float
    ) -> tuple[Deferred[Density], Innovation]:
        return self.update_with_any(belief, [model], z, gate)

    def predict(
        self, belief: Deferred[Density], model: MotionModel, control: Any, dt: float
    ) -> Deferred[Density]:
        if belief.step.covariance[2, 2] > _MOST_YAW_VARIANCE:
            belief = self.caught_up(belief)
        step = kalman.predict(belief.step, model, control, dt)
        return Deferred(belief.density, belief.summary, step, belief.settled)

    def weigh(self, belief: Deferred[Density], log_likelihood: LogLikelihood) -> Deferred[Density]:
        """The update for a sensor that is known only by its likelihood."""
        belief = self.caught_up(belief)
        return self.updated(belief, self.reweigh(belief.density, log_likelihood))

    def admit(self, belief: Deferred[Density], places: Array, odds: float) -> Deferred[Density]:
        """Add poses that a search has found, each with these odds against all that is believed already."""
        belief = self.caught_up(belief)
        return self.updated(belief, self.mix(belief.density, places, odds))

    def caught_up(self, belief: Deferred[Density]) -> Deferred[Density]:
        if belief.step is NO_STEP:
            return belief
        return Deferred(
            self.displace(belief.density, belief.step), self.moments(belief), NO_STEP, belief.settled
        )

    def updated(self, belief: Deferred[Density], density: Density) -> Deferred[Density]:
        """A caught-up belief with the density that a measurement made of it."""
        return belief if density is belief.density else Deferred(density, belief.summary, settled=False)

    def settle(self, belief: Deferred[Density]) -> Deferred[Density]:
        return belief if belief.settled else Deferred(*self.tidy(belief.density), belief.step)

    def moments(self, belief: Deferred[Density]) -> Gaussian:
        if belief.step is NO_STEP:
            return belief.summary
        return kalman.predict(belief.summary, DISPLACEMENT, belief.step)

    def widen(self, belief: Deferred[Density], covariance: Array) -> Deferred[Density]:
        step = Gaussian(
            belief.step.mean, belief.step.covariance + turned(covariance, -belief.summary.mean[2])
        )
        return Deferred(belief.density, belief.summary, step, belief.settled)


def filter_of(state: State) -> DeferringFilter[Any]:
    """For the sensors that the settings offer only with such a filter."""
    assert isinstance(state.filter, DeferringFilter)
    return state.filter
