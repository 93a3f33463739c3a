"""An epoch's sightings, each tying one or two robots' poses together, summed as information."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters import information, kalman
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.information import Information
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.models import poses
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.models.teammate import TeammateSighting
from estimator_nodes.sensors.team.joint import Joint, TeamMember
from estimator_nodes.sensors.team.packet import Look, Report

_ITERATIONS = 4
_SMALL_CORRECTION = 0.15  # m, and rad: for less, to linearize again gains nothing


class TeamSighting(NamedTuple):
    robots: tuple[int, ...]  # the observer, and the target if that is a teammate
    slots: Indices
    model: SensorModel
    z: Array

    def fits(self, joint: Joint, gate: float) -> bool:
        belief = joint.belief
        ours = Gaussian(belief.mean[self.slots], belief.covariance[self.slots][:, self.slots])
        return kalman.innovation(ours, self.model, self.z, gate).accepted


def links_in(reports: Sequence[Report], joint: Joint) -> Iterator[TeamSighting]:
    for report in reports:
        observer = joint.members[report.robot]
        for look in report.looks:
            seen = look.sighting
            if look.landmark is not None:
                model = seen.model(np.array(look.landmark), look.sigmas, PLANAR)
                yield TeamSighting((report.robot,), _slots(observer), model, seen.z)
            elif (target := joint.members.get(seen.id or 0)) and target.report.epoch == report.epoch:
                yield from _between_robots(look, observer, target)


def _between_robots(look: Look, observer: TeamMember, target: TeamMember) -> Iterator[TeamSighting]:
    if target.last_step is None or target is observer:
        return
    x, y, _ = poses.between(tuple(target.last_step.mean.tolist()), (0.0, 0.0, 0.0))
    of_landmark = partial(look.sighting.model, sigmas=look.sigmas, space=PLANAR)
    model = TeammateSighting(of_landmark, offset=(look.age * x, look.age * y, 0.0))
    yield TeamSighting(
        (observer.report.robot, target.report.robot), _slots(observer, target), model, look.sighting.z
    )


def _slots(*members: TeamMember) -> Indices:
    return np.array([member.slot + axis for member in members for axis in range(3)])


def fused(joint: Joint, links: Sequence[TeamSighting]) -> Joint:
    """The iterated information filter: each pass adds every link to the same prior, at a better point."""
    if not links:
        return joint
    space, around = joint.space, joint.belief.mean
    prior = Information.from_moments(joint.belief, space)
    for _ in range(_ITERATIONS):
        matrix, vector = prior.matrix.copy(), prior.matrix @ space.minus(joint.belief.mean, around)
        for link in links:
            part = information.contribution(link.model, link.z, around[link.slots])
            _add_at(matrix, vector, link.slots, part.matrix, part.vector)
        posterior = Information(matrix, vector, around, space)
        if not posterior.is_determined:  # rounding has swamped the prior
            return joint
        correction, around = space.minus(posterior.mean, around), posterior.mean
        if np.abs(correction).max() < _SMALL_CORRECTION:
            break
    return Joint(posterior.moments(), joint.members)


@kernel
def _add_at(matrix: Array, vector: Array, slots: Indices, part_matrix: Array, part_vector: Array) -> None:
    for i, row in enumerate(slots):
        vector[row] += part_vector[i]
        for j, column in enumerate(slots):
            matrix[row, column] += part_matrix[i, j]
