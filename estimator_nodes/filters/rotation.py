"""Angles, and 3-D rotations held as rotation vectors (axis times angle).

Quaternions are x, y, z, w. They are tuples, which kernels keep in registers.
"""

import math

from estimator_nodes.filters.compiled import Array, kernel

Triple = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


@kernel
def wrap(angle: float) -> float:
    """The same angle, within ±π."""
    if -math.pi <= angle <= math.pi:
        return angle
    return (angle + math.pi) % (2 * math.pi) - math.pi


@kernel
def exp(x: float, y: float, z: float) -> Quaternion:
    angle = math.sqrt(x * x + y * y + z * z)
    scale = math.sin(angle / 2) / angle if angle > 1e-9 else 0.5
    return x * scale, y * scale, z * scale, math.cos(angle / 2)


@kernel
def log(quaternion: Quaternion) -> Triple:
    """The rotation vector that turns the short way round."""
    x, y, z, w = quaternion
    sine = math.sqrt(x * x + y * y + z * z)
    scale = math.copysign(2 * math.atan2(sine, abs(w)) / sine if sine > 1e-9 else 2.0, w)
    return x * scale, y * scale, z * scale


@kernel
def compose(a: Quaternion, b: Quaternion) -> Quaternion:
    """The rotation b, then a."""
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


@kernel
def invert(quaternion: Quaternion) -> Quaternion:
    x, y, z, w = quaternion
    return -x, -y, -z, w


@kernel
def rotate(quaternion: Quaternion, vector: Triple) -> Triple:
    x, y, z, _ = compose(compose(quaternion, (vector[0], vector[1], vector[2], 0.0)), invert(quaternion))
    return x, y, z


@kernel
def attitude_at(state: Array, first: int) -> Quaternion:
    """The rotation whose vector starts at `state[first]`."""
    return exp(state[first], state[first + 1], state[first + 2])
