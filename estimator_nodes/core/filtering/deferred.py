"""The shared half of the filters for which a prediction is costly: particles and grids.

Odometry is summed into one Gaussian step, which is applied only when a measurement needs it. In
between, the estimate is the last summary moved by that step, at the cost of an EKF prediction. Until
then a sensor that measures the motion can still replace it.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.particle import Particles
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.displacement import NO_STEP, Displacement, chained, step_between, turned

Density = TypeVar("Density")
DISPLACEMENT = Displacement()

LogLikelihood = Callable[[Array], Array]
"""log p(z | x), up to a constant, for each row of x, y and yaw."""

# With more doubt than this about its turn, a step's error is a banana, which no Gaussian fits.
_MOST_YAW_VARIANCE = 0.15**2
_MOST_UNMEASURED = 0.5**2  # for a step that is about to be replaced


class Leg(NamedTuple):
    """The way since a sensor last measured the motion."""

    start: Triple  # in that sensor's own odometry
    spent: Gaussian = NO_STEP  # the part that the density has seen, which cannot be taken back


@dataclass(slots=True)
class Deferred(Generic[Density]):
    density: Density
    summary: Gaussian  # of the density when it last settled, and moved by `measured`
    step: Gaussian = NO_STEP  # the motion that neither has seen yet
    settled: bool = True
    measured: Gaussian = NO_STEP  # the motion before that step, which only the summary has seen
    leg: Leg | None = None

    @property
    def pending(self) -> Gaussian:
        """All the motion that the density has yet to see."""
        return chained(self.measured, self.step)

    @property
    def reckoned(self) -> Gaussian | None:
        """What dead reckoning has made of the leg."""
        return self.leg and chained(self.leg.spent, self.step)

    def moved_to(self, density: Density, summary: Gaussian, settled: bool) -> "Deferred[Density]":
        leg = self.leg and Leg(self.leg.start, chained(self.leg.spent, self.step))
        return Deferred(density, summary, NO_STEP, settled, NO_STEP, leg)

    def with_step(self, step: Gaussian) -> "Deferred[Density]":
        return Deferred(self.density, self.summary, step, self.settled, self.measured, self.leg)


class DeferringFilter(Filter[Deferred[Density]]):
    @abstractmethod
    def displace(self, density: Density, step: Gaussian) -> Density: ...

    @abstractmethod
    def reweigh(self, density: Density, log_likelihood: LogLikelihood) -> Density: ...

    @abstractmethod
    def around(self, density: Density, places: Particles) -> Density: ...

    @abstractmethod
    def points(self, density: Density) -> Particles: ...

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
        if belief.step.covariance[2, 2] > (_MOST_UNMEASURED if belief.leg else _MOST_YAW_VARIANCE):
            belief = self.caught_up(belief)
        return belief.with_step(kalman.predict(belief.step, model, control, dt))

    def revise(self, belief: Deferred[Density], measured: Gaussian, end: Triple) -> Deferred[Density]:
        """Put a measurement of the leg in the place of its dead reckoning, and start the next leg."""
        if belief.leg is None:
            measured = belief.step
        elif belief.leg.spent is not NO_STEP:
            rest = step_between(belief.leg.spent, measured).mean
            measured = Gaussian(rest, measured.covariance)
        summary, earlier = chained(belief.summary, measured), chained(belief.measured, measured)
        return Deferred(belief.density, summary, NO_STEP, belief.settled, earlier, Leg(end))

    def weigh(self, belief: Deferred[Density], log_likelihood: LogLikelihood) -> Deferred[Density]:
        """The update for a sensor that is known only by its likelihood."""
        belief = self.caught_up(belief)
        return self.updated(belief, self.reweigh(belief.density, log_likelihood))

    def among(self, belief: Deferred[Density], places: Array, log_weights: Array) -> Deferred[Density]:
        """Believe only in these poses, which a search has found."""
        density = self.around(belief.density, Particles(places, log_weights))
        return self.settle(belief.moved_to(density, belief.summary, settled=False))

    def shares_of(self, belief: Deferred[Density], places: Array) -> Array:
        """How much of the belief is nearest to each of these poses."""
        points = self.points(self.caught_up(belief).density)
        gaps = [np.abs(self.space.minus(points.states, place)).sum(axis=1) for place in places]
        return as_vector(np.bincount(np.argmin(gaps, axis=0), points.weights, len(places)))

    def admitting(self, belief: Deferred[Density], covariance: Array) -> Deferred[Density]:
        """Until the next update, own to this much more error than the density shows."""
        return replace(belief, summary=Gaussian(belief.summary.mean, belief.summary.covariance + covariance))

    def caught_up(self, belief: Deferred[Density]) -> Deferred[Density]:
        if (pending := belief.pending) is NO_STEP:
            return belief
        return belief.moved_to(self.displace(belief.density, pending), self.moments(belief), belief.settled)

    def updated(self, belief: Deferred[Density], density: Density) -> Deferred[Density]:
        """A caught-up belief with the density that a measurement made of it."""
        if density is belief.density:
            return belief
        return belief.moved_to(density, belief.summary, settled=False)

    def settle(self, belief: Deferred[Density]) -> Deferred[Density]:
        if belief.settled:
            return belief
        density, summary = self.tidy(belief.density)
        summary = chained(summary, belief.measured)
        return Deferred(density, summary, belief.step, True, belief.measured, belief.leg)

    def moments(self, belief: Deferred[Density]) -> Gaussian:
        return chained(belief.summary, belief.step)

    def widen(self, belief: Deferred[Density], covariance: Array) -> Deferred[Density]:
        extra = turned(covariance, -belief.summary.mean[2])
        widened = belief.with_step(Gaussian(belief.step.mean, belief.step.covariance + extra))
        return self.caught_up(widened) if belief.leg else widened  # or the next measurement would undo it


def filter_of(state: State) -> DeferringFilter[Any]:
    """For the sensors that the settings offer only with such a filter."""
    assert isinstance(state.filter, DeferringFilter)
    return state.filter
