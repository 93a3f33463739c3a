"""Several hypotheses, for sightings that could be of more than one landmark."""

from collections.abc import Sequence
from typing import Any

from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.filters import mixture
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.filters.model import MotionModel, SensorModel


class MixtureFilter(Filter[Mixture]):
    def __init__(self, each: Filter[Gaussian], max_hypotheses: int) -> None:
        super().__init__(each.space)
        self.each, self.max_hypotheses = each, max_hypotheses

    def start(self, prior: Gaussian) -> Mixture:
        return Mixture([prior])

    def predict(self, belief: Mixture, model: MotionModel, control: Any, dt: float) -> Mixture:
        return mixture.predict(belief, model, control, dt, each=self.each.predict)

    def update(
        self, belief: Mixture, model: SensorModel, z: Array, gate: float
    ) -> tuple[Mixture, Innovation]:
        return self.update_with_any(belief, [model], z, gate)

    def update_with_any(
        self, belief: Mixture, models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Mixture, Innovation]:
        split, innovation = mixture.update_with_any(belief, models, z, gate, each=self.each.update)
        return mixture.reduce(split, self.max_hypotheses, self.space), innovation

    def moments(self, belief: Mixture) -> Gaussian:
        return belief.likeliest(self.space)
