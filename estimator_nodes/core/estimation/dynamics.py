"""The state's layout, and how the robot moves between measurements."""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import FOREVER
from estimator_nodes.filters import kalman, rotation
from estimator_nodes.filters.compiled import Array, Indices
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.gaussian import Gaussian, unchecked
from estimator_nodes.filters.model import MotionModel
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models import poses
from estimator_nodes.models.sensor_errors import Backtrack, Delayed
from estimator_nodes.models.step import Stepping
from estimator_nodes.models.transform import Transform
from estimator_nodes.models.vectors import pick


class Kind(enum.Enum):
    CALIBRATION = enum.auto()  # all but constant
    TIME_OFFSET = enum.auto()  # a calibration: how late the stamps of a sensor of the pose are
    ANGLE = enum.auto()  # a calibration that wraps at ±π
    LASTING_ERROR = enum.auto()  # comes and goes
    STEP = enum.auto()  # one of a pose as seen from an earlier one, named NAME_x to NAME_yaw. No calibration


class AddedState(NamedTuple):
    """A bias, a scale or an offset, which the filter learns as it runs."""

    name: str
    nominal: float  # the value for a perfect sensor
    sigma: float  # how far from that a real one may start
    drift: float  # how far it may wander in one second
    kind: Kind = Kind.CALIBRATION
    wide: float | None = None  # another sigma, if the hypothesis that it is far off needs one
    is_often_wide: bool = False  # so that this hypothesis is there from the start
    slope: float = 0.0  # how far it may wander over one metre, since the tilt is never known exactly
    notable: float = math.inf  # further than this from nominal, it is worth mending at its source
    advice: str = ""  # how, as a template for its `value`
    advice_if_less: str = ""  # another, if one is needed for a value below nominal
    limit: float = 0.0  # the furthest from nominal that it can be, if that is not ten times sigma


def time_offset_state(name: str, topic: str) -> AddedState:
    advice = (
        f"{topic}: its stamps are {{value:.2f}} s later than those of the motion sensors, which is allowed "
        "for; to mend it, have its driver stamp each reading when it is taken."
    )
    if_less = (
        f"The motion sensors' stamps are {{size:.2f}} s later than those of {topic}, which is allowed for; "
        "to mend it, have their drivers stamp each reading when it is taken."
    )
    return AddedState(
        name, 0.0, 0.15, 1e-3, Kind.TIME_OFFSET, notable=0.05, advice=advice, advice_if_less=if_less
    )


def mount_state(name: str, topic: str) -> AddedState:
    """TF is usually right, so only the hypothesis that it is not pays for learning the mount."""
    advice = f"{topic}: it sits {{value:+.2f}} m along the robot's {name[-1]} from where TF says."
    return AddedState(name, 0.0, 0.005, 1e-5, wide=0.4, notable=0.05, advice=advice, limit=5.0)


@dataclass(slots=True)
class Motion:
    """A control, the model that it drives, and when it runs out."""

    model: MotionModel
    control: Any
    until: int = FOREVER
    relies_on: tuple[Channel, ...] = ()  # a hypothesis that takes any for faulty moves without the control


class Dynamics(ABC):
    idle: Motion
    """How the robot moves when no control is in force."""
    longest_step = FOREVER
    """Of that motion, if its noise holds only for short ones."""

    def __init__(self, space: Space, prior: Gaussian, calibrations: Sequence[AddedState]) -> None:
        """`space` and `prior` are the robot's own variables; the calibrations are added after them."""
        self.calibrations = tuple(known for known in calibrations if known.kind is not Kind.STEP)
        angles = (*space.angles, *(known.name for known in calibrations if known.kind is Kind.ANGLE))
        self.space = Space((*space.names, *(known.name for known in calibrations)), angles, space.rotation)
        covariance = np.diag([0.0] * len(space) + [known.sigma**2 for known in calibrations])
        covariance[: len(space), : len(space)] = prior.covariance
        self.prior = Gaussian([*prior.mean, *(known.nominal for known in calibrations)], covariance)
        self.drift = {known.name: known.drift for known in calibrations}
        self.time_offsets = {
            known.name: self.space.index(known.name)
            for known in calibrations
            if known.kind is Kind.TIME_OFFSET
        }
        constants = [known.name for known in self.calibrations if known.kind is not Kind.LASTING_ERROR]
        wide = {known.name: known.sigma if known.wide is None else known.wide for known in calibrations}
        self.doubted_sigmas = np.array([wide.get(name, 0.0) for name in self.space.names])
        self.is_constant = np.isin(self.space.names, constants)

        self.pose_slots = poses.pose_slots(self.space)
        steps = dict.fromkeys(
            known.name.rpartition("_")[0] for known in calibrations if known.kind is Kind.STEP
        )
        self._steps = [self.space.find(*(f"{step}_{name}" for name in poses.POSE_NAMES)) for step in steps]
        self.planar_slots = self.space.indices(*poses.PLANAR.names)
        rows, columns = (self.planar_slots[side] for side in np.triu_indices(3))
        self.planar_triangle = rows * len(self.space) + columns
        present = self.pose_slots != ABSENT
        self._pose_block = (
            np.ix_(present, present),
            np.ix_(self.pose_slots[present], self.pose_slots[present]),
        )

    @abstractmethod
    def twist(self, state: Gaussian, motion: Motion) -> Gaussian:
        """The six velocities, in the robot's frame."""

    def stepping(self, motion: Motion) -> Motion:
        """The same motion, which also lengthens the steps that the state holds."""
        for step in self._steps:
            motion = replace(motion, model=Stepping(motion.model, self.pose_slots, step))
        return motion

    def misplaced(self, model: FastSensor, names: tuple[str, ...], motion: Motion) -> FastSensor:
        """The model of a sensor that is late, and off its mount along x, y and z, by these variables."""
        if not any(name in self.space for name in names):
            return model
        return Delayed(model, self._backtrack(names, motion.control))

    def on_time(self, state: Gaussian, motion: Motion) -> Gaussian:
        """No stamp is early. If a sensor's seem so, the motion's are late, and the state with them."""
        if not (name := self._earliest(state.mean)):
            return state
        mean, F = self._backtrack((name,), motion.control).linearize(state.mean)
        return kalman.moved(state, mean, F, np.zeros(F.shape))

    def pose_on_time(self, mean: Array, control: Any) -> Transform:
        """The same, for a pose alone."""
        name = self._earliest(mean)
        return self.pose(self._backtrack((name,), control).each(mean.reshape(1, -1))[0] if name else mean)

    def _earliest(self, mean: Array) -> str:
        if not self.time_offsets:
            return ""
        offset, name = min((mean[slot], name) for name, slot in self.time_offsets.items())
        return name if offset < 0 else ""

    def _backtrack(self, names: tuple[str, ...], control: Any) -> Backtrack:
        return Backtrack(self.space, names, None if "vx" in self.space else control)

    def pose(self, mean: Array) -> Transform:
        return Transform(*poses.pose_in(mean, self.pose_slots))

    def pose_covariance(self, state: Gaussian) -> Array:
        return part_of(state, self.pose_slots).covariance

    def placed(self, state: Gaussian, pose: Transform, pose_covariance: Array) -> Gaussian:
        """The state with another pose, about which the remaining variables say nothing."""
        in_pose, in_state = self._pose_block
        present = self.pose_slots != ABSENT
        mean, covariance = state.mean.copy(), state.covariance.copy()
        slots = self.pose_slots[present]
        attitude = rotation.log(pose.rotation) if present.all() else (0.0, 0.0, pose.yaw)
        mean[slots] = np.array([*pose.translation, *attitude])[present]
        covariance[slots, :] = covariance[:, slots] = 0.0
        covariance[in_state] = pose_covariance[in_pose]
        return Gaussian(mean, covariance)


def part_of(state: Gaussian, slots: Indices) -> Gaussian:
    part = unchecked(np.empty(len(slots)), np.empty((len(slots), len(slots))))
    pick(state.mean, state.covariance, slots, part.mean, part.covariance)
    return part
