"""What an estimator asks of a filter."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.hypotheses import Fault
from estimator_nodes.filters.linear import LinearMotion
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.space import Space

Belief = TypeVar("Belief")
Change = Callable[["Filter[Any]", Any], Any]
"""Gives a new belief, from a filter and one of its beliefs."""


class Filter(ABC, Generic[Belief]):
    """A filter holds settings only. Beliefs are never changed in place, so that any can be returned to."""

    searches = False
    """Whether it can take measurements with no idea of the pose, and so find the robot itself."""

    def __init__(self, space: Space) -> None:
        self.space = space

    @abstractmethod
    def start(self, prior: Gaussian) -> Belief: ...

    @abstractmethod
    def predict(self, belief: Belief, model: MotionModel, control: Any, dt: float) -> Belief: ...

    @abstractmethod
    def update(
        self, belief: Belief, model: SensorModel, z: Array, gate: float
    ) -> tuple[Belief, Innovation]: ...

    @abstractmethod
    def moments(self, belief: Belief) -> Gaussian:
        """The best estimate, and its expected squared error."""

    def unknown(self, guess: Gaussian) -> Belief:
        """The belief before the robot is found. The guess's pose is as wide as the map."""
        return self.start(guess)

    def update_with_any(
        self, belief: Belief, models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Belief, Innovation]:
        """Fuse a measurement that came from one of the models: by default, from the likeliest."""
        outcomes = (self.update(belief, model, z, gate) for model in models)
        return max(outcomes, key=lambda outcome: (outcome[1].accepted, outcome[1].log_likelihood))

    def likeliest(self, belief: Belief) -> Gaussian:
        """The moments of the likeliest hypothesis, without the spread that its rivals add."""
        return self.moments(belief)

    def faults(self, belief: Belief) -> Mapping[Channel, Fault]:
        """Those of the likeliest hypothesis."""
        return {}

    def fault_chances(self, belief: Belief) -> Mapping[Channel | None, float]:
        """The probability of each fault that is in question, and under None that of any."""
        return {}

    def provided(
        self, belief: Belief, sound: Collection[Channel], change: Change, otherwise: Change
    ) -> Belief:
        """One change to each hypothesis that takes these channels for sound, and another to the rest."""
        changed: Belief = change(self, belief)
        return changed

    def assume(self, belief: Belief, model: SensorModel, z: Array, gate: float) -> Belief:
        """Fuse what is known of the robot without measuring it."""
        return self.update(belief, model, z, gate)[0]

    def amend(self, belief: Belief, change: Callable[[Gaussian], Gaussian]) -> Belief:
        """Change the moments outright: those of each hypothesis, if there are several."""
        return self.start(change(self.moments(belief)))

    def settle(self, belief: Belief) -> Belief:
        """Tidy up after all the updates from one reading, as by resampling."""
        return belief

    def widen(self, belief: Belief, covariance: Array) -> Belief:
        return self.predict(
            belief, LinearMotion(np.eye(len(covariance)), covariance, space=self.space), None, 0.0
        )
