"""An IMU that drives the motion, and what any IMU's readings show over half a second."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.channels import TURN, hear
from estimator_nodes.core.fusion.motion import SignalWatch
from estimator_nodes.core.fusion.rest import Rest
from estimator_nodes.core.fusion.restart import UNMEASURED, restart
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import USUAL_NOISE
from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.linear import LinearSensor
from estimator_nodes.filters.signals import SURPRISING
from estimator_nodes.models.transform import Quaternion, Transform, Vector
from estimator_nodes.models.vectors import KINEMATIC, RATE
from estimator_nodes.sensors.imu.parameters import ImuInput, ImuSettings
from estimator_nodes.sensors.imu.states import InertialDynamics, shaken_sample

_USUAL_NOISE = np.diag(np.repeat([USUAL_NOISE["rate"], USUAL_NOISE["acceleration"]], 3) ** 2)
_LEVELLING_ERROR = 0.1  # rad; the robot may be accelerating
_WINDOW = SECOND // 2  # also the longest that one sample drives
_WINDOWS_AT_REST = 10
_NOTABLE_OFFSET = (0.002,) * 3 + (0.05,) * 3  # rad/s, then m/s²
_QUIET = (0.02,) * 3 + (0.1,) * 3  # the most that readings scatter at rest
_STIRRING = 5e-4  # rad/s, of what seems to be at rest
_NOTABLE_SKEW = 0.03  # rad
_WILDEST_TURN = 10.0, 35.0  # rad/s, of a vehicle and of a hand
_CREEPING = 0.2  # m/s, and rad/s; an IMU cannot tell rest from smooth, steady motion


class Sample(NamedTuple):
    rate: Vector
    force: Vector
    orientation: Quaternion | None
    mount: Transform
    frame: str


class Drive:
    """Each sample moves the robot until the next."""

    def __init__(self, source: ImuInput, settings: CoreSettings, dynamics: InertialDynamics) -> None:
        self._channels, self._model = (Channel(source.topic, TURN, (), source.life),), dynamics.model
        self._watch = SignalWatch(*self._channels, settings.detect_frozen_sensors)

    def fuse(self, state: State, sample: Sample) -> None:
        if not (signal := self._watch.follow(state, np.array(sample.rate + sample.force), _USUAL_NOISE)):
            return
        was_silent = state.motion.model is not self._model
        if "roll" in UNMEASURED.get(state) or (was_silent and _has_lost_tilt(state)):
            _level(state, sample)
        shaking = (signal.noise - _USUAL_NOISE).diagonal().tolist()
        control = shaken_sample(
            sample.rate, sample.force, sample.mount, 0.0 if was_silent else signal.dt, shaking
        )
        state.motion = Motion(self._model, control, state.stamp + _WINDOW, self._channels)
        state.monitor.used(self._channels[0].topic)
        hear(state, self._channels)


def _has_lost_tilt(state: State) -> bool:
    if "roll" not in state.dynamics.space:
        return False
    return bool(state.dynamics.pose_covariance(state.likeliest)[3, 3] > (2 * _LEVELLING_ERROR) ** 2)


def _level(state: State, sample: Sample) -> None:
    """Take the force that the accelerometer feels for gravity."""
    x, y, z = rotation.rotate(sample.mount.rotation, sample.force)
    tilt = math.atan2(y, z), math.atan2(-x, math.hypot(y, z))

    def levelled(mean: Array) -> Array:
        mean, attitude = mean.copy(), Transform.from_rpy((0, 0, 0), (*tilt, state.dynamics.pose(mean).yaw))
        mean[state.dynamics.pose_slots[3:]] = rotation.log(attitude.rotation)
        return mean

    restart(state, dict.fromkeys(("roll", "pitch"), _LEVELLING_ERROR**2), levelled)


class _Window(NamedTuple):
    start: int
    at_rest: tuple[Array, ...] = ()  # the means of earlier windows, since the wheels stopped
    is_first: bool = False


class ImuCheck:
    """Warns of a wrong mount and of a bias that nothing learns, and tells rest where no wheels do."""

    def __init__(self, source: ImuInput, settings: ImuSettings, rest: Rest, drives: bool) -> None:
        self._source, self._rest = source, rest
        self._gravity = settings.fusion.spatial.gravitational_acceleration * (drives or source.feels_gravity)
        self._is_used = np.array([drives or name in source.fused for name in KINEMATIC[RATE:]])
        self._is_alone = drives and not settings.robot.senses_travel
        self._largest_bias = settings.biases.gyro_bias_sigma
        self._window: Memo[tuple[_Window, Any] | None] = Memo(None)
        self._advised_skew = Memo(np.zeros(2))
        self._biases = source.bias("gyro") + source.bias("accelerometer")

    def fuse(self, state: State, sample: Sample) -> None:
        window, chain = self._window.get(state) or (_Window(state.stamp, is_first=True), None)
        chain = sample, chain  # the window's samples, linked so that adding one copies nothing
        if state.stamp - window.start >= _WINDOW:
            window, chain = self._judge(state, window, chain), None
        self._window.set(state, (window, chain))

    def _judge(self, state: State, window: _Window, chain: Any) -> _Window:
        stopped, last = self._rest.since(state), chain[0]
        self._check_units(state, last.rate)
        self._advise_on_mount(state, last)
        is_at_rest = stopped is not None and stopped <= window.start
        tells_rest = not (self._rest.needs_speeds or self._rest.hears_speeds(state))
        if not (window.is_first or is_at_rest or tells_rest or self._is_alone):
            return _Window(state.stamp)
        readings = np.array(list(_readings_in(chain)))
        mean = readings.mean(axis=0)
        offsets = mean - np.r_[0, 0, 0, self._support(last.orientation or (state.pose @ last.mount).rotation)]
        if window.is_first and not self._is_alone:  # a hand may hold it any way up
            self._check_mount(state, mean[3:] - self._support(last.mount.rotation), last.frame)
        if window.is_first or is_at_rest:
            is_upright = mean[3:] @ self._support(last.mount.rotation) > self._gravity**2 / 2 > 0
            self._check_mount(state, offsets[3:], last.frame, is_upright and bool(last.orientation))
        if (tells_rest or self._is_alone) and len(readings) > 4 and _is_quiet(state, readings):
            if tells_rest:
                self._rest.hold(state)
            if self._is_alone:
                self._learn_bias(state, readings[:, :3])
        at_rest = (*window.at_rest, offsets) if is_at_rest else ()
        if len(at_rest) == _WINDOWS_AT_REST:
            self._check_offsets(state, np.array(at_rest))
        return _Window(state.stamp, at_rest=at_rest[: len(at_rest) % _WINDOWS_AT_REST])

    def _learn_bias(self, state: State, rates: Array) -> None:
        """A gyro at rest reads its bias. A slow, steady turn looks the same, but for its size."""
        space, mean = state.dynamics.space, rates.mean(axis=0)
        if np.abs(mean).max() < self._largest_bias:
            H = np.eye(len(space))[space.indices(*self._biases[:3])]
            model = LinearSensor(H, np.diag(rates.var(axis=0) / len(rates) + _STIRRING**2), space=space)
            state.belief = state.filter.update(state.belief, model, mean, SURPRISING)[0]

    def _advise_on_mount(self, state: State, sample: Sample) -> None:
        space, names = state.dynamics.space, self._source.skew[1:]
        if names[0] not in space:
            return
        moments, slots = state.moments, space.indices(*names)
        skew, sigmas = moments.mean[slots], np.sqrt(moments.covariance[slots, slots])
        is_news = np.abs(skew - self._advised_skew.get(state)).max() > _NOTABLE_SKEW / 3
        if (
            is_news
            and (sigmas < _NOTABLE_SKEW / 2).all()
            and (np.abs(skew) > _NOTABLE_SKEW + 3 * sigmas).any()
        ):
            self._advised_skew.set(state, skew)
            roll, pitch, yaw = (Transform(rotation=rotation.exp(0.0, *skew.tolist())) @ sample.mount).rpy
            state.monitor.inform(
                (self._source.topic, "skew"),
                f"{self._source.topic} sits {math.degrees(math.hypot(*skew)):.1f}° from where TF says, "
                f"which is allowed for; to mend it, give {sample.frame} roll {roll:.3f}, pitch {pitch:.3f} "
                f"and yaw {yaw:.3f}.",
            )

    def _support(self, orientation: Quaternion) -> Vector:
        """What the accelerometer of an IMU at rest in this orientation should read."""
        return Transform(rotation=orientation).inverse().apply((0.0, 0.0, self._gravity))

    def _check_units(self, state: State, rate: Vector) -> None:
        if (size := math.hypot(*rate)) > _WILDEST_TURN[self._is_alone] and self._is_used[:3].any():
            topic = self._source.topic
            state.monitor.warn(
                (topic, "degrees"),
                f"{topic}: it turns at {size:.0f} rad/s; if that is in degrees, fix its driver.",
            )

    def _check_mount(self, state: State, leftover: Array, frame: str, by_orientation: bool = False) -> None:
        size, topic = np.linalg.norm(leftover * self._is_used[3:]), self._source.topic
        if size < 7.0:  # m/s²; no slope or start of a drive explains more
            return
        fix = (
            f"check the mounting of {frame} in TF, and that the driver uses m/s² and not NED axes"
            if self._gravity
            else f"if that is gravity, set {self._source.name}_remove_gravitational_acceleration"
        )
        if by_orientation:
            fix = "that fits its mount but not the orientation in its messages, so correct its driver"
        state.monitor.warn(
            (topic, "gravity"), f"{topic}: an acceleration of {size:.1f} m/s² is left over in {frame}; {fix}."
        )

    def _check_offsets(self, state: State, offsets: Array) -> None:
        mean, error = offsets.mean(axis=0), offsets.std(axis=0) / math.sqrt(len(offsets))
        is_steady = self._is_used & (np.abs(mean) > np.maximum(_NOTABLE_OFFSET, 5 * error))
        for axis in np.flatnonzero(is_steady):
            if self._biases[axis] not in state.dynamics.space:
                topic, name = self._source.topic, KINEMATIC[RATE + axis]
                state.monitor.warn(
                    (topic, "offset", name),
                    f"{topic}: {name} reads a steady {mean[axis]:.3g} while the wheels stand still; "
                    f"add {'gyro_bias' if axis < 3 else 'accelerometer_bias'} to calibrate.",
                )


def _readings_in(chain: Any) -> Iterator[tuple[float, ...]]:
    while chain:
        sample, chain = chain
        yield sample.rate + sample.force


def _is_quiet(state: State, readings: Array) -> bool:
    twist = state.dynamics.twist(state.moments, state.motion).mean
    return bool((readings.std(axis=0) < _QUIET).all() and np.abs(twist).max() < _CREEPING)
