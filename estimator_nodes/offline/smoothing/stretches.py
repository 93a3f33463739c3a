"""A stretch of steps, boiled down to what it takes to smooth it once the state at its end is known."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.dynamics import Dynamics
from estimator_nodes.core.estimation.estimate import FOUND, Status
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.smoother import Hindsight
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.smoothing.steps import Mark, Step


class End(NamedTuple):
    """The smoothed state where one stretch meets the next."""

    belief: Gaussian
    is_known: bool  # or else only a guess
    is_reckoned: bool = False  # traced back along the odometry, and so no evidence on an earlier pose


class SmoothedPose(NamedTuple):
    stamp: int
    status: Status
    pose: Transform
    covariance: Array  # of x, y and yaw


class Tracked:
    """The filter knew where it was, so its own linearization holds."""

    def __init__(self, steps: Sequence[Step], last: Gaussian, dynamics: Dynamics) -> None:
        self._last, self._marks = last, [mark for step in steps for mark in step.marks]
        self._controls = list(_controls_at_marks(steps))
        self._whole = Hindsight.of_itself(last.mean)
        marked: list[Hindsight] = []
        for step in reversed(steps):
            across = Hindsight.across(step.belief, step.predicted_mean, step.F, step.Q)
            self._whole = across.then(self._whole, dynamics.space)
            marked += [self._whole] * len(step.marks)
        marked.reverse()
        planar = np.ix_(dynamics.planar_slots, dynamics.planar_slots)
        self._means = np.array([each.belief.mean for each in marked])
        self._covariances = np.array([each.belief.covariance[planar] for each in marked])
        self._gains = np.array([each.gain for each in marked], np.float32)

    def start(self, end: End, dynamics: Dynamics) -> End:
        return End(self._whole.given(self._evidence(end), dynamics.space), is_known=True)

    def rows(self, end: End, dynamics: Dynamics) -> Iterator[SmoothedPose]:
        if not self._marks:
            return
        later, space, gains = self._evidence(end), dynamics.space, self._gains.astype(float)
        means = space.plus(self._means, gains @ space.minus(later.mean, self._whole.expected))
        planar = gains[:, dynamics.planar_slots]
        covariances = self._covariances + planar @ later.covariance @ planar.transpose(0, 2, 1)
        for mark, mean, covariance, control in zip(
            self._marks, means, covariances, self._controls, strict=True
        ):
            status = mark.status if mark.status in FOUND else Status.DEGRADED
            yield SmoothedPose(mark.stamp, status, dynamics.pose_on_time(mean, control), covariance)

    def _evidence(self, end: End) -> Gaussian:
        """A robot that was about to be lost may have been carried off."""
        return self._last if end.is_reckoned else end.belief


def _controls_at_marks(steps: Sequence[Step]) -> Iterator[Array | None]:
    """Steps that only change a sensor's error have no control of their own."""
    control = None
    for step in steps:
        control = step.motion.control if isinstance(step.motion.control, np.ndarray) else control
        yield from [control] * len(step.marks)


class _Leg(NamedTuple):
    marks: list[Mark]
    back: Transform  # its start, as seen from its end
    variances: Array  # what it adds to those of x, y and yaw


class Reckoned:
    """The filter was searching or lost. Only the shape of its path is of use, hung from where that ends."""

    def __init__(self, steps: Sequence[Step], last: Gaussian, dynamics: Dynamics) -> None:
        self._first = steps[0].belief
        self._legs = [
            _Leg(step.marks, _back_across(step, dynamics), _drift(step, dynamics)) for step in steps
        ]

    def start(self, end: End, dynamics: Dynamics) -> End:
        *_, (_, pose, planar) = self._backwards(end, dynamics)
        covariance = dynamics.pose_covariance(end.belief)
        covariance[np.ix_((0, 1, 5), (0, 1, 5))] = planar
        return End(dynamics.placed(self._first, pose, covariance), end.is_known, is_reckoned=True)

    def rows(self, end: End, dynamics: Dynamics) -> Iterator[SmoothedPose]:
        for marks, pose, covariance in reversed(list(self._backwards(end, dynamics))):
            for mark in marks:
                yield SmoothedPose(
                    mark.stamp, Status.DEGRADED if end.is_known else mark.status, pose, covariance
                )

    def _backwards(self, end: End, dynamics: Dynamics) -> Iterator[tuple[list[Mark], Transform, Array]]:
        pose, covariance = dynamics.pose(end.belief.mean), planar_covariance(end.belief, dynamics)
        for leg in reversed(self._legs):
            (x, y, _), pose = pose.translation, pose @ leg.back
            swing = np.array([[1, 0, y - pose.translation[1]], [0, 1, pose.translation[0] - x], [0, 0, 1]])
            covariance = swing @ covariance @ swing.T + np.diag(leg.variances)
            yield leg.marks, pose, covariance


def planar_covariance(belief: Gaussian, dynamics: Dynamics) -> Array:
    return belief.covariance[np.ix_(dynamics.planar_slots, dynamics.planar_slots)]


def _back_across(step: Step, dynamics: Dynamics) -> Transform:
    return dynamics.pose(step.predicted_mean).inverse() @ dynamics.pose(step.belief.mean)


def _drift(step: Step, dynamics: Dynamics) -> Array:
    """The heading was a guess, so the noise in the plane may have had any direction."""
    x, y, yaw = step.Q.diagonal()[dynamics.planar_slots]
    return np.array([x + y, x + y, yaw])
