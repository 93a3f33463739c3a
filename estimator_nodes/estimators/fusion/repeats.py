"""Telling a frozen receiver from a parked one. Both repeat a fix, but a parked robot does not move."""

import cmath
import math
from typing import NamedTuple

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.estimators.monitor import Monitor
from estimator_nodes.estimators.track import Track
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.fusion import INERTIAL

_SAME_PLACE = 1e-3  # m; a new altitude shifts a frozen latitude and longitude by less
_CREEPING, _FASTEST = 0.05, 1e4  # m/s
_SHORTEST_TRAVEL = 1.0  # m
_PATIENCE = 2 * SECOND  # some drivers publish faster than their receivers fix


class Repeats(NamedTuple):
    """One fix, for as long as it keeps coming. Points and velocities in the plane are complex."""

    place: complex = complex(math.inf)
    since: int = 0
    until: int = 0
    travel: complex = 0j  # the robot's, meanwhile
    is_frozen: bool = False  # and it stays so when the robot stops

    def includes(self, place: complex) -> bool:
        return abs(place - self.place) < _SAME_PLACE

    def extended(self, stamp: int, velocity: complex, variance: float) -> "Repeats":
        travel = self.travel + velocity * seconds(stamp - self.until)
        is_far = abs(travel) > max(_SHORTEST_TRAVEL, 3 * math.sqrt(variance))
        is_frozen = self.is_frozen or (is_far and stamp - self.since >= _PATIENCE)
        return Repeats(self.place, self.since, stamp, travel, is_frozen)

    def report(self, monitor: Monitor, topic: str) -> None:
        monitor.dropped(
            topic,
            "frozen fix",
            f"one fix has been repeated for {seconds(self.until - self.since):.0f} s while the robot moved "
            f"{abs(self.travel):.1f} m, and is left out until it changes; restart the receiver's driver.",
        )


def evident_velocity(velocity: complex, variance: float, yaw: float) -> complex:
    """The robot's own velocity, turned into the world. It is zero if the robot may be standing still."""
    speed = math.hypot(velocity.real, velocity.imag)
    is_evident = _CREEPING + 3 * math.sqrt(abs(variance)) < speed < _FASTEST
    return velocity * cmath.rect(1.0, yaw) if is_evident else 0j


class RepeatCheck:
    """For a filter's own fixes. It needs wheels or an IMU as a witness, and commands are none."""

    def __init__(self, topic: str, settings: EstimatorSettings) -> None:
        self._topic = topic
        self._has_wheels = settings.measures_speed and not settings.planar.command_topic
        self._has_witness = self._has_wheels or settings.motion_model == INERTIAL

    def is_stale(self, track: Track, place: complex, variance: float) -> bool:
        repeats: Repeats = track.memory.get(self) or Repeats()
        if not (self._has_witness and repeats.includes(place)):
            track.memory[self] = Repeats(place, track.stamp, track.stamp)
            return False
        twist = track.dynamics.twist(track.state, track.motion)
        doubt = 0.0 if self._has_wheels else twist.covariance[0, 0]  # wheels at rest read zero
        velocity = evident_velocity(complex(*twist.mean[:2]), doubt, track.pose.yaw)
        track.memory[self] = repeats = repeats.extended(track.stamp, velocity, variance)
        if repeats.is_frozen:
            repeats.report(track.monitor, self._topic)
        elif velocity:  # it would drag the estimate back, but the receiver may well be healthy
            track.monitor.used(self._topic)
        return repeats.is_frozen or bool(velocity)
