"""Taking the heading from GPS where no compass gives it, or a wrong one does.

A filter corrects a heading that is roughly right by itself. One that may be anything is beyond a
linearization, so it is set outright from the direction of travel.
"""

import math

import numpy as np

from estimator_nodes.estimators.calibration import heading_offset_of
from estimator_nodes.estimators.estimate import Status
from estimator_nodes.estimators.fusion.channel import restart, widen
from estimator_nodes.estimators.fusion.course import Heading
from estimator_nodes.estimators.track import Track
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.settings.estimator import EstimatorSettings

UNTURNED = "the heading is not known until the robot has moved a few metres"

_NO_HEADING = "no heading"  # a key in the track's memory
_ANY_HEADING, _KNOWN_HEADING = 3.0, 0.5  # rad²
_NOTABLE_OFFSET = 0.15  # rad


def forget_heading(track: Track) -> None:
    restart(track, track.state.mean, ["yaw"], [_ANY_HEADING])
    track.memory[_NO_HEADING] = True


def is_heading_unknown(track: Track) -> bool:
    return _NO_HEADING in track.memory


def keep_heading_open(track: Track) -> None:
    """Take back what a fix has seemed to tell of an unknown heading."""
    if is_heading_unknown(track):
        widen(track, yaw=max(_ANY_HEADING - _yaw_variance(track), 0.0))


class HeadingSources:
    """The course on one GPS topic, and the compasses beside it."""

    def __init__(self, topic: str, settings: EstimatorSettings) -> None:
        self._topic, self._measures_speed = topic, settings.measures_speed
        self._compasses = {heading_offset_of(imu.name): imu.topic for imu in settings.compasses}

    def notice_others(self, track: Track) -> None:
        if is_heading_unknown(track) and _yaw_variance(track) < _KNOWN_HEADING:
            _trust(track, ", ".join(self._compasses.values()) or "the other inputs")

    def turn_to(self, track: Track, course: Heading) -> None:
        """Set the heading, and forget what was learnt under the wrong one."""
        dynamics, state = track.dynamics, track.state
        space, angle = dynamics.space, wrap(course.yaw - track.pose.yaw)
        mean = space.plus(state.mean, angle * np.isin(space.names, ["yaw"]))
        variances = {"yaw": course.sigma**2, "roll": 0.05**2, "pitch": 0.05**2}
        for known in dynamics.calibrations:
            slot = space.index(known.name)
            if known.name in self._compasses:
                mean[slot], variances[known.name] = wrap(mean[slot] - angle), 1.0
            elif "gyro" not in known.name:  # a gyro's bias shows without a heading
                mean[slot], variances[known.name] = known.nominal, known.sigma**2
        if not self._measures_speed:
            speed = np.linalg.norm(dynamics.twist(state, track.motion).mean[:3])
            mean[space.indices("vx", "vy")] = speed, 0.0
            variances |= dict.fromkeys(("vx", "vy", "vz"), 1 + (course.sigma * speed) ** 2)
        variances = {name: variance for name, variance in variances.items() if name in space}
        restart(track, mean, list(variances), list(variances.values()))
        _trust(track, f"the direction of travel on {self._topic}")

    def check_compasses(self, track: Track) -> None:
        for name, topic in self._compasses.items():
            state, slot = track.state, track.dynamics.space.index(name)
            offset, yaw = wrap(state.mean[slot]), track.pose.yaw
            if abs(offset) > max(_NOTABLE_OFFSET, 3 * math.sqrt(state.covariance[slot, slot])):
                track.monitor.warn(
                    (topic, "heading"),
                    f"{topic}: its heading reads {wrap(yaw + offset):.2f} rad where the course on "
                    f"{self._topic} gives {yaw:.2f}, which is used; it should read 0 along the world's x.",
                )


def _trust(track: Track, source: str) -> None:
    track.memory.pop(_NO_HEADING, None)
    if track.reason == UNTURNED:
        track.judge(Status.TRACKING)
    track.monitor.readouts["heading from"] = source
    track.monitor.inform("heading", f"The heading, {track.pose.yaw:.2f} rad, comes from {source}.")


def _yaw_variance(track: Track) -> float:
    slot = track.dynamics.planar_slots[2]
    return float(track.state.covariance[slot, slot])
