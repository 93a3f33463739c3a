"""A team member's own filter, which keeps what its next report will need.

At the end of each epoch the robot reports, and takes the team's word on its pose.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimation.sensor import Order, Sensor
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.core.settings.inputs import SightingInput
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.models.displacement import NO_STEP, step_between
from estimator_nodes.models.evidence import Clue, Evidence
from estimator_nodes.models.finder import find_pose
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.models.sighted import Sighting
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.team.packet import EPOCH, MAX_LOOKS, Look, Report
from estimator_nodes.sensors.team.replica import Consensus, Replica

_SEARCH_EVERY = 4  # epochs
_WELL_PLACED = 0.5  # m; a teammate known better than this can serve as a landmark
_CAUTION = 4.0  # such landmarks have errors in common, which the search takes for independent


_EVIDENCE = Memo(Evidence())


class KeptSighting(NamedTuple):
    stamp: int
    sighting: Sighting
    sigmas: tuple[float, float]
    landmark: Array | None
    reckoning: Gaussian


class ReckonedBelief(NamedTuple):
    own: Any  # the team's last word on the pose, and whatever the robot has learnt since
    reckoning: Gaussian = NO_STEP
    sightings: tuple[KeptSighting, ...] = ()  # in this epoch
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


def keep_sightings(
    teammates: frozenset[int],
    landmarks: LandmarkMap,
    state: State,
    source: SightingInput,
    seen: list[Sighting],
) -> list[Sighting]:
    """Keep sightings for the report. Those of landmarks are also fused at once, as by a lone robot."""
    sightings = []
    for sighting in seen:
        if sighting.id is None:
            state.monitor.dropped(source.topic, "no id", "a team can use only sightings that have ids.")
        elif sighting.id in teammates or sighting.id in landmarks:
            place = None if sighting.id in teammates else landmarks.positions_for(sighting.id)[0]
            sigmas = source.sigmas(sighting.range)
            sightings.append(KeptSighting(state.stamp, sighting, sigmas, place, state.belief.reckoning))
            if place is None:
                state.monitor.used(source.topic)
    state.belief = state.belief._replace(sightings=(*state.belief.sightings, *sightings))
    return [sighting for sighting in seen if sighting.id is not None and sighting.id not in teammates]


class EpochEnd(NamedTuple):
    stamp: int


class Teamwork(Sensor[EpochEnd]):
    order = Order.CONTROL  # after the epoch's last sighting

    def __init__(self, topic: str, robot: int, names: Mapping[int, str], replica: Replica) -> None:
        super().__init__(topic)
        self.replica = replica
        self.unsent: dict[int, Report] = {}  # by epoch
        self._robot, self._names = robot, names

    def fuse(self, state: State, reading: EpochEnd) -> None:
        epoch, belief = reading.stamp // EPOCH, state.belief
        looks = tuple(_look(seen, belief.reckoning, reading.stamp) for seen in belief.sightings[-MAX_LOOKS:])
        state.belief = belief._replace(sightings=(), placed_in=belief.placed_in or epoch)
        if state.is_found:
            self._report(state, epoch, looks)
        consensus = self.replica.consensus_at(epoch)
        self._name_suspects(state, consensus)
        if state.is_found and epoch >= self.replica.oldest:
            own = state.filter.start(consensus.joint.marginal(self._robot)).own
            state.belief = state.belief._replace(own=own, is_independent=False)
        if state.is_found and self._robot not in consensus.trust.suspects:
            _EVIDENCE.forget(state)
        else:
            self._search_among_teammates(state, consensus, epoch, looks)

    def _report(self, state: State, epoch: int, looks: tuple[Look, ...]) -> None:
        belief: ReckonedBelief = state.belief
        earlier = self.replica.report_of(self._robot, epoch)
        revision = earlier.revision + 1 if earlier else 0
        header = self._robot, epoch, belief.placed_in or epoch, revision
        report = Report(*header, belief.reckoning, state.moments, belief.is_independent, looks)
        if not (earlier and report.says_the_same_as(earlier)) and self.replica.file(report):
            self.unsent[epoch] = report

    def _name_suspects(self, state: State, consensus: Consensus) -> None:
        present = (self._names[robot] for robot in sorted(consensus.joint.members))
        state.monitor.readouts["team"] = ", ".join(present)
        for robot in consensus.trust.suspects - {self._robot}:
            state.monitor.warn(
                (self.topic, robot),
                f"Teammate {self._names[robot]} is ignored while most of the "
                "sightings by it, or of it, do not fit; check its pose, its sensors and its id.",
            )
        if self._robot in consensus.trust.suspects and state.status is Status.TRACKING:
            state.judge(Status.DEGRADED, "the team's sightings do not fit this robot's pose")
        elif self._robot not in consensus.trust.suspects and state.status is Status.DEGRADED:
            state.judge(Status.TRACKING)

    def _search_among_teammates(
        self, state: State, consensus: Consensus, epoch: int, looks: tuple[Look, ...]
    ) -> None:
        clues = [clue for look in looks if (clue := _clue(look, consensus, epoch))]
        reckoned = tuple(state.belief.reckoning.mean.tolist())
        evidence = _EVIDENCE.get(state).moved_to(reckoned).including(clues, reckoned, state.stamp)
        _EVIDENCE.set(state, evidence)
        found = find_pose(evidence) if epoch % _SEARCH_EVERY == 0 else None
        if found is not None:
            state.place(Transform.from_planar(*found.mean.tolist()), in_3d(_CAUTION * found.covariance))
            state.belief = state.belief._replace(is_independent=False)
            _EVIDENCE.forget(state)


def _look(seen: KeptSighting, reckoning: Gaussian, end: int) -> Look:
    step = step_between(seen.reckoning, reckoning)
    x_variance, y_variance, yaw_variance = step.covariance.diagonal().tolist()
    sigmas = (
        math.sqrt(seen.sigmas[0] ** 2 + x_variance + y_variance),
        math.sqrt(seen.sigmas[1] ** 2 + yaw_variance),
    )
    landmark = None if seen.landmark is None else tuple(seen.landmark.tolist())
    return Look(
        seen.sighting.after(tuple(step.mean.tolist())), sigmas, landmark, min((end - seen.stamp) / EPOCH, 1.0)
    )


def _clue(look: Look, consensus: Consensus, epoch: int) -> Clue | None:
    """A sighting of a trusted teammate, taken for a landmark where it last reported."""
    robot = look.sighting.id
    if (
        look.landmark is not None
        or robot is None
        or robot not in consensus.joint.members
        or robot in consensus.trust.suspects
    ):
        return None
    member, pose = consensus.joint.members[robot], consensus.joint.marginal(robot)
    pace = math.inf if member.last_step is None else math.hypot(*member.last_step.mean[:2])
    staleness = abs(epoch - look.age - member.report.epoch)
    doubt = math.hypot(math.sqrt(pose.covariance[0, 0] + pose.covariance[1, 1]), pace * staleness)
    if not doubt < _WELL_PLACED:
        return None
    sigmas = (
        math.hypot(look.sigmas[0], doubt),
        math.hypot(look.sigmas[1], doubt / max(look.sighting.range or 1, 1)),
    )
    position = pose.mean.reshape(1, 3) * (1.0, 1.0, math.nan)
    return Clue(look.sighting, position, sigmas, epoch * EPOCH)
