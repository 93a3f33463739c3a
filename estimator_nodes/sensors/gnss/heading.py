"""Taking the heading from GPS where no compass gives it, or a wrong one does.

A filter corrects a heading that is roughly right by itself. One that may be anything is beyond a
linearization, so it is set outright from the direction of travel.
"""

import math

import numpy as np

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import NO_HEADING, is_heading_unknown, restart, widen
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.sensors.gnss.course import Heading

UNTURNED = "the heading is not known until the robot has moved a few metres"

_ANY_HEADING, _KNOWN_HEADING = 3.0, 0.5  # rad²
_NOTABLE_OFFSET = 0.15  # rad


def forget_heading(state: State) -> None:
    restart(state, state.moments.mean, ["yaw"], [_ANY_HEADING])
    state.memory[NO_HEADING] = True


def keep_heading_open(state: State) -> None:
    """Take back what a fix has seemed to tell of an unknown heading."""
    if is_heading_unknown(state):
        widen(state, yaw=max(_ANY_HEADING - _yaw_variance(state), 0.0))


class HeadingSources:
    """The course on one GPS topic, and the compasses beside it."""

    def __init__(self, topic: str, settings: CoreSettings) -> None:
        self._topic, self._measures_speed = topic, settings.measures_speed
        self._compasses = {compass.heading_offset: compass.topic for compass in settings.compasses}

    def notice_others(self, state: State) -> None:
        if is_heading_unknown(state) and _yaw_variance(state) < _KNOWN_HEADING:
            _trust(state, ", ".join(self._compasses.values()) or "the other inputs")

    def turn_to(self, state: State, course: Heading) -> None:
        """Set the heading, and forget what was learnt under the wrong one."""
        dynamics, moments = state.dynamics, state.moments
        space, angle = dynamics.space, wrap(course.yaw - state.pose.yaw)
        mean = space.plus(moments.mean, angle * np.isin(space.names, ["yaw"]))
        variances = {"yaw": course.sigma**2, "roll": 0.05**2, "pitch": 0.05**2}
        for known in dynamics.calibrations:
            slot = space.index(known.name)
            if known.name in self._compasses:
                mean[slot], variances[known.name] = wrap(mean[slot] - angle), 1.0
            elif "gyro" not in known.name:  # a gyro's bias shows without a heading
                mean[slot], variances[known.name] = known.nominal, known.sigma**2
        if not self._measures_speed:
            speed = np.linalg.norm(dynamics.twist(moments, state.motion).mean[:3])
            mean[space.indices("vx", "vy")] = speed, 0.0
            variances |= dict.fromkeys(("vx", "vy", "vz"), 1 + (course.sigma * speed) ** 2)
        variances = {name: variance for name, variance in variances.items() if name in space}
        restart(state, mean, list(variances), list(variances.values()))
        _trust(state, f"the direction of travel on {self._topic}")

    def check_compasses(self, state: State) -> None:
        for name, topic in self._compasses.items():
            moments, slot = state.moments, state.dynamics.space.index(name)
            offset, yaw = wrap(moments.mean[slot]), state.pose.yaw
            if abs(offset) > max(_NOTABLE_OFFSET, 3 * math.sqrt(moments.covariance[slot, slot])):
                state.monitor.warn(
                    (topic, "heading"),
                    f"{topic}: its heading reads {wrap(yaw + offset):.2f} rad where the course on "
                    f"{self._topic} gives {yaw:.2f}, which is used; it should read 0 along the world's x.",
                )


def _trust(state: State, source: str) -> None:
    state.memory.pop(NO_HEADING, None)
    if state.reason == UNTURNED:
        state.judge(Status.TRACKING)
    state.monitor.readouts["heading from"] = source
    state.monitor.inform("heading", f"The heading, {state.pose.yaw:.2f} rad, comes from {source}.")


def _yaw_variance(state: State) -> float:
    slot = state.dynamics.planar_slots[2]
    return float(state.moments.covariance[slot, slot])
