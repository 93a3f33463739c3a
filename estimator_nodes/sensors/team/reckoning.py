"""A team member's own filter, which also keeps what its next report will need."""

from typing import Any, NamedTuple

from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.core.settings.inputs import SightingInput
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.models.displacement import NO_STEP
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.models.sighted import Sighting


class Witnessed(NamedTuple):
    stamp: int
    sighting: Sighting
    sigmas: tuple[float, float]
    landmark: Array | None
    reckoning: Gaussian


class ReckonedBelief(NamedTuple):
    own: Any  # the team's last word on the pose, and whatever the robot has learnt since
    reckoning: Gaussian = NO_STEP
    witnessed: tuple[Witnessed, ...] = ()  # in this epoch
    placed_in: int | None = None  # set at the end of the epoch
    is_independent: bool = True


class ReckoningFilter(Filter[ReckonedBelief]):
    def __init__(self, own: Filter[Any]) -> None:
        super().__init__(own.space)
        self.own = own

    def start(self, prior: Gaussian) -> ReckonedBelief:
        return ReckonedBelief(self.own.start(prior))

    def unknown(self, guess: Gaussian) -> ReckonedBelief:
        return ReckonedBelief(self.own.unknown(guess))

    def predict(self, belief: ReckonedBelief, model: MotionModel, control: Any, dt: float) -> ReckonedBelief:
        own, reckoning = belief.own, belief.reckoning
        return ReckonedBelief(
            self.own.predict(own, model, control, dt),
            kalman.predict(reckoning, model, control, dt),
            *belief[2:],
        )

    def update(
        self, belief: ReckonedBelief, model: SensorModel, z: Array, gate: float
    ) -> tuple[ReckonedBelief, Innovation]:
        own, innovation = self.own.update(belief.own, model, z, gate)
        return belief._replace(own=own), innovation

    def moments(self, belief: ReckonedBelief) -> Gaussian:
        return self.own.moments(belief.own)

    def widen(self, belief: ReckonedBelief, covariance: Array) -> ReckonedBelief:
        """The team must hear of this, so it counts as being placed anew."""
        return ReckonedBelief(self.own.widen(belief.own, covariance), is_independent=False)


def witness(
    teammates: frozenset[int],
    landmarks: LandmarkMap,
    state: State,
    source: SightingInput,
    seen: list[Sighting],
) -> list[Sighting]:
    """Keep sightings for the report. Those of landmarks are also fused at once, as by a lone robot."""
    witnessed = []
    for sighting in seen:
        if sighting.id is None:
            state.monitor.dropped(source.topic, "no id", "a team can use only sightings that have ids.")
        elif sighting.id in teammates or sighting.id in landmarks:
            place = None if sighting.id in teammates else landmarks.positions_for(sighting.id)[0]
            sigmas = source.sigmas(sighting.range)
            witnessed.append(Witnessed(state.stamp, sighting, sigmas, place, state.belief.reckoning))
            if place is None:
                state.monitor.used(source.topic)
    state.belief = state.belief._replace(witnessed=(*state.belief.witnessed, *witnessed))
    return [sighting for sighting in seen if sighting.id is not None and sighting.id not in teammates]
