"""One Gaussian over the poses of all the robots, and how robots enter it, move in it and leave it."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.space import Space
from estimator_nodes.models.displacement import NO_STEP, Displacement, step_between
from estimator_nodes.sensors.team.packet import Report

_INCUMBENTS_SHARE = 0.8
_FLOOR = 1e-8 * np.eye(3)  # certainty has no canonical form
_DISPLACEMENT = Displacement()


class TeamMember(NamedTuple):
    slot: int  # where its x, y and yaw start
    report: Report  # the latest; its pose is the one at the end of that epoch
    admitted_in: int
    last_step: Gaussian | None  # over that epoch; None if the report before it is missing

    @property
    def part(self) -> slice:
        return slice(self.slot, self.slot + 3)


class Joint(NamedTuple):
    belief: Gaussian
    members: Mapping[int, TeamMember]

    @property
    def space(self) -> Space:
        return _space(len(self.members))

    def marginal(self, robot: int) -> Gaussian:
        part = self.members[robot].part
        return Gaussian(self.belief.mean[part], self.belief.covariance[part, part])

    def without(self, robots: set[int]) -> "Joint":
        if not robots:
            return self
        staying = [(robot, member) for robot, member in self.members.items() if robot not in robots]
        kept = np.array([member.slot + axis for _, member in staying for axis in range(3)], int)
        members = {robot: member._replace(slot=3 * row) for row, (robot, member) in enumerate(staying)}
        return Joint(Gaussian(self.belief.mean[kept], self.belief.covariance[np.ix_(kept, kept)]), members)

    def moved_by(self, reports: Sequence[Report]) -> "Joint":
        """A robot with no report stays where it last reported, and catches up in one step later."""
        if not reports:
            return self
        mean, members = self.belief.mean.copy(), dict(self.members)
        F, Q = np.eye(len(mean)), np.zeros((len(mean), len(mean)))
        for report in reports:
            slot, before, admitted_in, _ = member = members[report.robot]
            step, part = step_between(before.reckoning, report.reckoning), member.part
            mean[part], F[part, part], Q[part, part] = _DISPLACEMENT.linearize(mean[part], step, 0.0)
            is_next = report.epoch == before.epoch + 1
            members[report.robot] = TeamMember(slot, report, admitted_in, step if is_next else None)
        return Joint(kalman.moved(self.belief, mean, F, Q), members)

    def admitting(self, reports: Sequence[Report]) -> "Joint":
        """Estimates that the team had a part in are correlated with ours, in a way that nobody knows.

        Dividing each block by a share, with shares that sum to 1, bounds every such correlation.
        """
        if not reports:
            return self
        dependent = sum(not report.is_independent for report in reports)
        ours = (_INCUMBENTS_SHARE if dependent else 1.0) if self.members else 0.0
        size, members = len(self.belief.mean), dict(self.members)
        covariance: Array = np.pad(self.belief.covariance / (ours or 1.0), (0, 3 * len(reports)))
        for slot, report in zip(range(size, len(covariance), 3), reports, strict=True):
            share = 1.0 if report.is_independent else (1 - ours) / dependent
            members[report.robot] = member = TeamMember(slot, report, report.epoch, NO_STEP)
            covariance[member.part, member.part] = report.estimate.covariance / share + _FLOOR
        mean = np.concatenate([self.belief.mean, *(report.estimate.mean for report in reports)])
        return Joint(Gaussian(mean, covariance), members)


NOBODY = Joint(Gaussian(np.zeros(0), np.zeros((0, 0))), {})


@cache
def _space(count: int) -> Space:
    names = [f"{axis}{row}" for row in range(count) for axis in ("x", "y", "yaw")]
    return Space(names, angles=names[2::3])
