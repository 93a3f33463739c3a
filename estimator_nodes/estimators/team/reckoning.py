"""A team member's own filter, which also keeps what its next report will need."""

from typing import Any, NamedTuple

from estimator_nodes.estimators.landmarks.sensor import LandmarkSensor
from estimator_nodes.estimators.landmarks.sightings import Sighting, Sightings
from estimator_nodes.estimators.track import State
from estimator_nodes.estimators.trackers.tracker import Filter
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.models.displacement import NO_STEP
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.settings.landmarks import LandmarkInput


class Witnessed(NamedTuple):
    stamp: int
    sighting: Sighting
    sigmas: tuple[float, float]
    landmark: Array | None
    reckoning: Gaussian


class Reckoned(NamedTuple):
    own: Any  # the team's last word on the pose, and whatever the robot has learnt since
    reckoning: Gaussian = NO_STEP
    witnessed: tuple[Witnessed, ...] = ()  # in this epoch
    placed_in: int | None = None  # set at the end of the epoch
    is_independent: bool = True


class ReckoningFilter(Filter[Reckoned]):
    def __init__(self, own: Filter[Any]) -> None:
        super().__init__(own.space)
        self.own = own

    def start(self, prior: Gaussian) -> Reckoned:
        return Reckoned(self.own.start(prior))

    def unknown(self, guess: Gaussian) -> Reckoned:
        return Reckoned(self.own.unknown(guess))

    def predict(self, belief: Reckoned, model: MotionModel, control: Any, dt: float) -> Reckoned:
        own, reckoning = belief.own, belief.reckoning
        return Reckoned(
            self.own.predict(own, model, control, dt),
            kalman.predict(reckoning, model, control, dt),
            *belief[2:],
        )

    def update(
        self, belief: Reckoned, model: SensorModel, z: Array, gate: float
    ) -> tuple[Reckoned, Innovation]:
        own, innovation = self.own.update(belief.own, model, z, gate)
        return belief._replace(own=own), innovation

    def moments(self, belief: Reckoned) -> Gaussian:
        return self.own.moments(belief.own)

    def widen(self, belief: Reckoned, covariance: Array) -> Reckoned:
        """The team must hear of this, so it counts as being placed anew."""
        return Reckoned(self.own.widen(belief.own, covariance), is_independent=False)


class Witness(LandmarkSensor):
    """Fuses landmarks at once, as a lone robot does, and keeps them and its teammates for the report."""

    def __init__(self, settings: LandmarkInput, landmarks: LandmarkMap, teammates: frozenset[int]) -> None:
        super().__init__(settings, landmarks)
        self._teammates = teammates

    def fuse(self, state: State, reading: Sightings) -> None:
        witnessed = tuple(filter(None, (self._witness(state, sighting) for sighting in reading.seen)))
        state.belief = state.belief._replace(witnessed=state.belief.witnessed + witnessed)
        others = [seen for seen in reading.seen if seen.id is not None and seen.id not in self._teammates]
        super().fuse(state, Sightings(reading.stamp, others))

    def _witness(self, state: State, sighting: Sighting) -> Witnessed | None:
        if sighting.id is None:
            state.monitor.dropped(self.topic, "no id", "a team can use only sightings that have ids.")
            return None
        if sighting.id in self._teammates:
            state.monitor.used(self.topic)
            landmark = None
        elif sighting.id in self._landmarks:
            landmark = self._landmarks.positions_for(sighting.id)[0]
        else:
            return None
        return Witnessed(
            state.stamp, sighting, sighting.sigmas(self._settings), landmark, state.belief.reckoning
        )
