"""Everything in an estimator that depends on the order of the readings. A copy is enough to rewind to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.dynamics import Dynamics, Motion
from estimator_nodes.core.estimation.estimate import FOUND, Status
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.filtering.interface import Change, Filter
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.hypotheses import Fault
from estimator_nodes.filters.linear import LinearMotion
from estimator_nodes.models.noisier import Noisier
from estimator_nodes.models.transform import Transform

NOT_STARTED = -1
_MOST_STEPS = 12
Value = TypeVar("Value")

Prediction = tuple[int, int, Motion, Any, Status]
"""Its start and its duration; then the motion, and the belief and the status from which it set out."""


class Memo(Generic[Value]):
    """One thing that a sensor remembers. The state holds it, so that a rewind takes it back too.

    A value is replaced, never changed in place.
    """

    def __init__(self, default: Value) -> None:
        self._default = default

    def get(self, state: "State") -> Value:
        value: Value = state.memos.get(self, self._default)
        return value

    def set(self, state: "State", value: Value) -> None:
        state.memos[self] = value

    def forget(self, state: "State") -> None:
        state.memos.pop(self, None)


class Alarm(NamedTuple):
    """While it is on, faults may begin in these channels."""

    raised: int
    until: int
    suspects: frozenset[Channel]


_DOUBTS: Memo[Mapping[object, str]] = Memo({})


@dataclass(slots=True)
class State:
    filter: Filter[Any]
    dynamics: Dynamics
    monitor: Monitor
    belief: Any
    motion: Motion
    status: Status  # as the sensors judge it; the estimator adds what silent inputs imply
    reason: str = ""  # for the status, unless that is TRACKING
    stamp: int = NOT_STARTED
    memos: dict[Memo[Any], Any] = field(default_factory=dict)
    odometer: Any = None  # the memory of a sensor that measures the motion, which outlasts a new pose
    noise_gain: float = 1.0  # how many times the model's variances the motion has been found to need
    alarm: Alarm | None = None
    predictions: tuple[Prediction, ...] = ()  # since it was copied, for a smoother

    def copy(self) -> "State":
        return State(
            self.filter,
            self.dynamics,
            self.monitor,
            self.belief,
            self.motion,
            self.status,
            self.reason,
            self.stamp,
            self.memos.copy(),
            self.odometer,
            self.noise_gain,
            self.alarm,
        )

    @property
    def faults(self) -> Mapping[Channel, Fault]:
        return self.filter.faults(self.belief)

    @property
    def moments(self) -> Gaussian:
        return self.filter.moments(self.belief)

    @property
    def pose(self) -> Transform:
        return self.dynamics.pose(self.moments.mean)

    @property
    def is_found(self) -> bool:
        return self.status in FOUND

    @property
    def likeliest(self) -> Gaussian:
        return self.filter.likeliest(self.belief)

    @property
    def doubts(self) -> Mapping[object, str]:
        """Why a pose that is tracked is degraded all the same."""
        return _DOUBTS.get(self)

    def doubt(self, key: object, reason: str) -> None:
        """The doubt lasts until the same key is given to `trust`."""
        _DOUBTS.set(self, {**self.doubts, key: reason})

    def trust(self, key: object) -> None:
        if key in self.doubts:
            _DOUBTS.set(self, {other: reason for other, reason in self.doubts.items() if other != key})

    def widen(self, covariance: Array) -> None:
        stays = Motion(LinearMotion(np.eye(len(covariance)), covariance, space=self.dynamics.space), None)
        self.predictions += ((self.stamp, 0, stays, self.belief, self.status),)
        self.belief = self.filter.widen(self.belief, covariance)

    def judge(self, status: Status, reason: str = "") -> None:
        self.status, self.reason = status, reason

    def place(self, pose: Transform, covariance: Array) -> None:
        """Start afresh from this pose, keeping what has been learnt about the other variables."""
        self.belief = self.filter.start(self.dynamics.placed(self.moments, pose, covariance))
        self.judge(Status.TRACKING)

    def advance(self, stamp: int, coast_limit: int) -> None:
        """Predict up to the stamp: with the control while it lasts, then without for at most the limit."""
        if self.stamp == NOT_STARTED:
            self.stamp = stamp
        if stamp <= self.stamp:
            return
        driven_until = max(self.stamp, min(stamp, self.motion.until))
        if self.motion is self.dynamics.idle:
            driven_until = self.stamp
        if driven_until > self.stamp:
            self.predict(self.motion, driven_until - self.stamp)
            self.stamp = driven_until
        if stamp > driven_until:
            self.motion = self.dynamics.idle
            duration = min(stamp - driven_until, coast_limit)
            if duration > self.dynamics.longest_step:
                self._coast_in_steps(duration)
            else:
                self.predict(self.motion, duration)
        self.stamp = stamp

    def _coast_in_steps(self, duration: int) -> None:
        """In one step, the turn rate that is measured next would seem to tell the whole turn."""
        count = min(duration // self.dynamics.longest_step + 1, _MOST_STEPS)
        for _ in range(count):
            self.predict(self.motion, duration // count)
            self.stamp += duration // count

    def predict(self, motion: Motion, duration: int) -> None:
        if duration and self.noise_gain != 1:
            motion = Motion(
                Noisier(motion.model, self.noise_gain), motion.control, motion.until, motion.relies_on
            )
        before, dt, idle = self.belief, seconds(duration), self.dynamics.idle
        if duration:
            motion, idle = (
                self.dynamics.stepping(motion),
                self.dynamics.stepping(idle) if motion.relies_on else idle,
            )
        if motion.relies_on and self.filter.fault_chances(before):
            self.belief = self.filter.provided(
                before, motion.relies_on, _moving(motion, dt), _moving(idle, dt)
            )
        else:
            self.belief = self.filter.predict(before, motion.model, motion.control, dt)
        self.predictions += ((self.stamp, duration, motion, before, self.status),)


def _moving(motion: Motion, dt: float) -> Change:
    return lambda each, belief: each.predict(belief, motion.model, motion.control, dt)
