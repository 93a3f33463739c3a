"""Telling a frozen sensor from a parked one. Both may repeat a reading, but a parked robot does not move."""

import cmath
import math
from typing import NamedTuple

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.estimators.monitor import Monitor
from estimator_nodes.estimators.track import Track
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.fusion import INERTIAL, PLANAR

_CREEPING, _FASTEST = 0.05, 1e4  # m/s
_SHORTEST_TRAVEL = 1.0  # m
_PATIENCE = 2 * SECOND  # some drivers publish faster than their devices measure


class Repeats(NamedTuple):
    """One reading, for as long as it keeps coming. Points and velocities in the plane are complex."""

    content: object = None
    since: int = 0
    until: int = 0
    travel: complex = 0j  # the robot's, meanwhile
    is_frozen: bool = False  # and it stays so when the robot stops

    def extended(self, stamp: int, velocity: complex, variance: float) -> "Repeats":
        travel = self.travel + velocity * seconds(stamp - self.until)
        is_far = abs(travel) > max(_SHORTEST_TRAVEL, 3 * math.sqrt(variance))
        is_frozen = self.is_frozen or (is_far and stamp - self.since >= _PATIENCE)
        return Repeats(self.content, self.since, stamp, travel, is_frozen)

    def report(self, monitor: Monitor, topic: str) -> None:
        monitor.dropped(
            topic,
            "frozen",
            f"one reading has been repeated for {seconds(self.until - self.since):.0f} s while the robot "
            "moved, and is left out until it changes; restart the sensor's driver.",
        )


def evident_velocity(velocity: complex, variance: float, yaw: float) -> complex:
    """The robot's own velocity, turned into the world. It is zero if the robot may be standing still."""
    speed = math.hypot(velocity.real, velocity.imag)
    is_evident = _CREEPING + 3 * math.sqrt(abs(variance)) < speed < _FASTEST
    return velocity * cmath.rect(1.0, yaw) if is_evident else 0j


class RepeatCheck:
    """For a sensor that tells where the robot is. Wheels or an IMU can bear witness; commands cannot."""

    def __init__(self, topic: str, settings: EstimatorSettings, reach: float = 0.0) -> None:
        """A sensor that would show a turn on the spot watches a point `reach` metres ahead."""
        self._topic, self._reach = topic, reach
        is_planar = settings.motion_model == PLANAR
        self._has_wheels = not settings.planar.command_topic if is_planar else settings.fuses("vx")
        self._has_witness = self._has_wheels or settings.motion_model == INERTIAL

    def is_stale(self, track: Track, content: object, variance: float = 0.0, frame: str = "") -> bool:
        """Whether to leave the reading out. The frame tells apart sensors that share a topic."""
        if not self._has_witness:
            return False
        repeats: Repeats | None = track.memory.get((self, frame))
        if repeats is None or content != repeats.content:
            track.memory[self, frame] = Repeats(content, track.stamp, track.stamp)
            return False
        velocity = self._velocity(track)
        track.memory[self, frame] = repeats = repeats.extended(track.stamp, velocity, variance)
        if repeats.is_frozen:
            repeats.report(track.monitor, self._topic)
        elif velocity:  # it would drag the estimate back, but the sensor may well be healthy
            track.monitor.used(self._topic)
        return repeats.is_frozen or bool(velocity)

    def _velocity(self, track: Track) -> complex:
        twist = track.dynamics.twist(track.state, track.motion)
        forward, sideways, *_, turn = twist.mean.tolist()
        doubt = 0.0 if self._has_wheels else twist.covariance[0, 0]  # wheels at rest read zero
        return evident_velocity(complex(forward, sideways + self._reach * turn), doubt, track.pose.yaw)
