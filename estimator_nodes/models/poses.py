"""Where a robot's pose sits in a state, in the plane or in 3-D, and planar pose algebra."""

import math

from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.rotation import Quaternion, Triple
from estimator_nodes.filters.space import ABSENT, Space

POSE_NAMES = ("x", "y", "z", "roll", "pitch", "yaw")
X, Y, Z, ROLL, PITCH, YAW = range(6)
PLANAR = Space(("x", "y", "yaw"), angles=("yaw",))


def pose_slots(space: Space) -> Indices:
    """The state's index for each of POSE_NAMES. A planar state lacks three of them."""
    return space.find(*POSE_NAMES)


def triple(pose: Array) -> Triple:
    x, y, yaw = pose.tolist()
    return x, y, yaw


def separation(one: Triple, other: Triple) -> tuple[float, float]:
    """The distance and the angle between two planar poses."""
    return math.hypot(one[0] - other[0], one[1] - other[1]), abs(math.remainder(one[2] - other[2], math.tau))


@kernel
def pose_in(state: Array, slots: Indices) -> tuple[Triple, Quaternion]:
    if slots[ROLL] == ABSENT:
        half = state[slots[YAW]] / 2
        return (state[slots[X]], state[slots[Y]], 0.0), (0.0, 0.0, math.sin(half), math.cos(half))
    return (state[slots[X]], state[slots[Y]], state[slots[Z]]), rotation.attitude_at(state, slots[ROLL])


@kernel
def compose(pose: Triple, step: Triple) -> Triple:
    """The planar pose reached by a step given in the pose's own frame."""
    x, y, yaw = pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    return x + cos * step[0] - sin * step[1], y + sin * step[0] + cos * step[1], rotation.wrap(yaw + step[2])


@kernel
def between(start: Triple, end: Triple) -> Triple:
    """The step that `compose` needs to get from start to end."""
    return compose((0.0, 0.0, -start[2]), (end[0] - start[0], end[1] - start[1], end[2]))


@kernel
def arc(forward: float, sideways: float, turn: float) -> Triple:
    """The step made by travelling and turning at steady rates."""
    shrink = chord_ratio(turn)
    x, y, _ = compose((0.0, 0.0, turn / 2), (shrink * forward, shrink * sideways, 0.0))
    return x, y, turn


@kernel
def travel_of(step: Triple) -> Triple:
    """The inverse of `arc`."""
    stretch = 1 / chord_ratio(step[2])
    forward, sideways, _ = compose((0.0, 0.0, -step[2] / 2), (stretch * step[0], stretch * step[1], 0.0))
    return forward, sideways, step[2]


@kernel
def chord_ratio(turn: float) -> float:
    """The length of an arc's chord, over the arc's own."""
    return math.sin(turn / 2) / (turn / 2) if abs(turn) > 1e-9 else 1.0
