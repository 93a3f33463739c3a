"""What a robot does at the end of each epoch: it reports, and takes the team's word on its pose."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from estimator_nodes.estimators.estimate import Status
from estimator_nodes.estimators.landmarks.evidence import Clue, Evidence
from estimator_nodes.estimators.landmarks.finder import find_pose
from estimator_nodes.estimators.placement import in_3d
from estimator_nodes.estimators.sensor import Order, Sensor
from estimator_nodes.estimators.team.reckoning import Reckoned, Witnessed
from estimator_nodes.estimators.team.replica import Replica, State
from estimator_nodes.estimators.team.report import EPOCH, MAX_LOOKS, Look, Report
from estimator_nodes.estimators.track import Track
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.displacement import step_between
from estimator_nodes.models.transform import Transform

_SEARCH_EVERY = 4  # epochs
_WELL_PLACED = 0.5  # m; a teammate known better than this can serve as a landmark
_CAUTION = 4.0  # such landmarks have errors in common, which the search takes for independent


class EpochEnd(NamedTuple):
    stamp: int


class Teamwork(Sensor[EpochEnd]):
    order = Order.CONTROL  # after the epoch's last sighting

    def __init__(self, topic: str, robot: int, names: Mapping[int, str], replica: Replica) -> None:
        super().__init__(topic)
        self.replica = replica
        self.unsent: dict[int, Report] = {}  # by epoch
        self._robot, self._names = robot, names

    def fuse(self, track: Track, reading: EpochEnd) -> None:
        epoch, belief = reading.stamp // EPOCH, track.belief
        looks = tuple(_look(seen, belief.reckoning, reading.stamp) for seen in belief.witnessed[-MAX_LOOKS:])
        track.belief = belief._replace(witnessed=(), placed_in=belief.placed_in or epoch)
        if track.is_found:
            self._report(track, epoch, looks)
        state = self.replica.state_at(epoch)
        self._name_suspects(track, state)
        if track.is_found and epoch >= self.replica.oldest:
            own = track.tracker.start(state.joint.marginal(self._robot)).own
            track.belief = track.belief._replace(own=own, is_independent=False)
        if track.is_found and self._robot not in state.trust.suspects:
            track.memory.pop(self, None)
        else:
            self._search_among_teammates(track, state, epoch, looks)

    def _report(self, track: Track, epoch: int, looks: tuple[Look, ...]) -> None:
        belief: Reckoned = track.belief
        earlier = self.replica.report_of(self._robot, epoch)
        revision = earlier.revision + 1 if earlier else 0
        header = self._robot, epoch, belief.placed_in or epoch, revision
        report = Report(*header, belief.reckoning, track.state, belief.is_independent, looks)
        if not (earlier and report.says_the_same_as(earlier)) and self.replica.file(report):
            self.unsent[epoch] = report

    def _name_suspects(self, track: Track, state: State) -> None:
        present = (self._names[robot] for robot in sorted(state.joint.members))
        track.monitor.readouts["team"] = ", ".join(present)
        for robot in state.trust.suspects - {self._robot}:
            track.monitor.warn(
                (self.topic, robot),
                f"Teammate {self._names[robot]} is ignored while most of the "
                "sightings by it, or of it, do not fit; check its pose, its sensors and its id.",
            )
        if self._robot in state.trust.suspects and track.status is Status.TRACKING:
            track.judge(Status.DEGRADED, "the team's sightings do not fit this robot's pose")
        elif self._robot not in state.trust.suspects and track.status is Status.DEGRADED:
            track.judge(Status.TRACKING)

    def _search_among_teammates(
        self, track: Track, state: State, epoch: int, looks: tuple[Look, ...]
    ) -> None:
        clues = [clue for look in looks if (clue := _clue(look, state, epoch))]
        reckoned = tuple(track.belief.reckoning.mean.tolist())
        evidence = (
            track.memory.get(self, Evidence()).moved_to(reckoned).including(clues, reckoned, track.stamp)
        )
        track.memory[self] = evidence
        found = find_pose(evidence) if epoch % _SEARCH_EVERY == 0 else None
        if found is not None:
            track.place(Transform.from_planar(*found.mean.tolist()), in_3d(_CAUTION * found.covariance))
            track.belief = track.belief._replace(is_independent=False)
            del track.memory[self]


def _look(seen: Witnessed, reckoning: Gaussian, end: int) -> Look:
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


def _clue(look: Look, state: State, epoch: int) -> Clue | None:
    """A sighting of a trusted teammate, taken for a landmark where it last reported."""
    robot = look.sighting.id
    if (
        look.landmark is not None
        or robot is None
        or robot not in state.joint.members
        or robot in state.trust.suspects
    ):
        return None
    member, pose = state.joint.members[robot], state.joint.marginal(robot)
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
