"""One robot's copy of the team's filter. It depends on which reports have come, and not on their order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.sensors.team.joint import NOBODY, Joint
from estimator_nodes.sensors.team.links import fused, links_in
from estimator_nodes.sensors.team.packet import EPOCH, Report

_RATE = 0.05  # how fast a running share follows each sighting
_SUSPECT = 0.5
_GONE_AFTER = 30 * SECOND // EPOCH  # a silent robot is then dropped, until it is heard again
_SECOND_CHANCE = 10 * SECOND // EPOCH  # a suspect is then admitted afresh, in case the mistake is ours


class Misfit(NamedTuple):
    """Running shares of sightings that did not fit."""

    overall: float = 0.0
    as_observer: float = 0.0  # kept apart, or good sightings of a robot would hide its broken sensor


class Trust(NamedTuple):
    misfits: Mapping[int, Misfit] = {}
    suspects: frozenset[int] = frozenset()

    def after(self, outcomes: Iterable[tuple[tuple[int, ...], bool]]) -> "Trust":
        """Each outcome is the robots in one sighting, the observer first, and whether it fitted.

        It counts for or against both, unless one of them is already a suspect.
        """
        misfits = dict(self.misfits)
        for robots, fits in outcomes:
            for robot in self.suspects.intersection(robots) or robots:
                overall, as_observer = misfits.get(robot, Misfit())
                as_observer = _follow(as_observer, fits) if robot == robots[0] else as_observer
                misfits[robot] = Misfit(_follow(overall, fits), as_observer)
        return Trust(misfits, frozenset(robot for robot, misfit in misfits.items() if max(misfit) > _SUSPECT))


def _follow(share: float, fits: bool) -> float:
    return share + _RATE * (float(not fits) - share)


class Consensus(NamedTuple):
    joint: Joint = NOBODY
    trust: Trust = Trust()


class Replica:
    def __init__(self, robot: int, history: int, gate: float) -> None:
        """`history` is how many epochs late a report may be."""
        self._robot, self._history, self._gate = robot, history, gate
        self._reports: defaultdict[int, dict[int, Report]] = defaultdict(dict)  # by epoch, then robot
        self._by_epoch: dict[int, Consensus] = {}  # by epoch, in order
        self._settled = Consensus()  # the consensus before those
        self.oldest = 0
        """The first epoch that a report can still change."""

    def report_of(self, robot: int, epoch: int) -> Report | None:
        return self._reports.get(epoch, {}).get(robot)

    def file(self, report: Report) -> bool:
        """Whether the report is news."""
        if report.epoch < self.oldest or not report.supersedes(self.report_of(report.robot, report.epoch)):
            return False
        self._reports[report.epoch][report.robot] = report
        while self._by_epoch and next(reversed(self._by_epoch)) >= report.epoch:
            self._by_epoch.popitem()
        return True

    def consensus_at(self, epoch: int) -> Consensus:
        consensus = self._settled
        for due in sorted(known for known in self._reports if known <= epoch):
            if due not in self._by_epoch:
                self._by_epoch[due] = self._after(consensus, due)
            consensus = self._by_epoch[due]
        self._forget_before(epoch - self._history)
        return consensus

    def _forget_before(self, epoch: int) -> None:
        self.oldest = max(self.oldest, epoch)
        for old in [known for known in self._by_epoch if known < self.oldest]:
            self._settled = self._by_epoch.pop(old)
        for old in [known for known in self._reports if known < self.oldest]:
            del self._reports[old]

    def _after(self, consensus: Consensus, epoch: int) -> Consensus:
        reports = [report for _, report in sorted(self._reports[epoch].items())]
        joint = consensus.joint.without(self._leaving(consensus, reports, epoch))
        continuing = [report for report in reports if report.robot in joint.members]
        newcomers = [report for report in reports if report.robot not in joint.members]
        joint = joint.moved_by(continuing).admitting(newcomers)
        # A newcomer's estimate already holds what it saw in this epoch.
        fitting = [(link, link.fits(joint, self._gate)) for link in links_in(continuing, joint)]
        ignored = consensus.trust.suspects - {self._robot}
        joint = fused(joint, [link for link, fits in fitting if fits and ignored.isdisjoint(link.robots)])
        return Consensus(joint, consensus.trust.after((link.robots, fits) for link, fits in fitting))

    def _leaving(self, consensus: Consensus, reports: Sequence[Report], epoch: int) -> set[int]:
        members, suspects = consensus.joint.members, consensus.trust.suspects - {self._robot}
        gone = {robot for robot, member in members.items() if epoch - member.report.epoch > _GONE_AFTER}
        return gone | {
            report.robot
            for report in reports
            if (member := members.get(report.robot))
            and (
                report.placed_in != member.report.placed_in
                or (report.robot in suspects and epoch - member.admitted_in > _SECOND_CHANCE)
            )
        }
