"""A planar robot, driven by odometry steps or by velocity commands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.dynamics import AddedState, Dynamics, Motion
from estimator_nodes.core.estimation.sensor import Order, Sensor
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion import channels
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.planar_motion import MotionNoise, VelocityMotion

_STILL = np.zeros(3)
_UNOBSERVED_DRIFT = 0.3  # m, and rad, in one second without odometry
_IN_TWIST = [0, 1, 5]  # vx, vy, vyaw


class PlanarDynamics(Dynamics):
    def __init__(self, settings: CoreSettings, calibrations: Sequence[AddedState]) -> None:
        super().__init__(poses.PLANAR, Gaussian(np.zeros(3), 1e-9 * np.eye(3)), calibrations)
        self.is_commanded = bool(settings.planar.command_topic)
        self.set_noise(settings)

    def set_noise(self, settings: CoreSettings) -> None:
        noise = MotionNoise(**settings.planar.noise)
        self.model = VelocityMotion(noise, self.space, self.drift)
        # With no command a robot stops. With no odometry it may be doing anything.
        unobserved = noise._replace(position_drift=_UNOBSERVED_DRIFT, heading_drift=_UNOBSERVED_DRIFT)
        idle_model = self.model if self.is_commanded else VelocityMotion(unobserved, self.space, self.drift)
        self.idle = Motion(idle_model, _STILL)

    def twist(self, state: Gaussian, motion: Motion) -> Gaussian:
        """Its covariance is that of the velocity averaged over one second."""
        twist = Gaussian(np.zeros(6), np.zeros((6, 6)))
        twist.mean[_IN_TWIST] = self.model.velocity(state.mean, motion.control)
        facing_east = np.concatenate((_STILL, state.mean[3:]))
        noise = motion.model.linearize(facing_east, motion.control, 1.0)[2]
        twist.covariance[_IN_TWIST, _IN_TWIST] = noise.diagonal()[:3]
        return twist


@dataclass(slots=True)
class Velocity:
    """A body velocity (forward, sideways, turn) that holds from `stamp` to `until`."""

    stamp: int
    until: int
    velocity: Array


def velocity_between(start: int, before: Triple, end: int, after: Triple) -> Velocity:
    """The steady velocity that leads from one odometry pose to the next."""
    return Velocity(start, end, _velocity(*before, *after, seconds(end - start)) if end > start else _STILL)


@kernel
def _velocity(x: float, y: float, yaw: float, to_x: float, to_y: float, to_yaw: float, dt: float) -> Array:
    forward, sideways, turn = poses.travel_of(poses.between((x, y, yaw), (to_x, to_y, to_yaw)))
    return np.array((forward / dt, sideways / dt, turn / dt))


class Commands(Sensor[Velocity]):
    order = Order.CONTROL

    def __init__(self, topic: str, dynamics: PlanarDynamics, relies_on: tuple[Channel, ...] = ()) -> None:
        super().__init__(topic)
        self._dynamics, self._relies_on = dynamics, relies_on

    def fuse(self, state: State, reading: Velocity) -> None:
        state.motion = Motion(self._dynamics.model, reading.velocity, reading.until, self._relies_on)
        state.monitor.used(self.topic)
        if self._relies_on:
            channels.hear(state, self._relies_on)


class OdometrySteps(Commands):
    never_too_late = True

    def fuse(self, state: State, reading: Velocity) -> None:
        # However late the news, the robot did cover that ground.
        missed = min(state.stamp, reading.until) - reading.stamp
        if missed > 0:
            state.predict(Motion(self._dynamics.model, reading.velocity), missed)
        super().fuse(state, reading)
