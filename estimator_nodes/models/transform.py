"""Rigid transforms on plain floats, which for one pose at a time are several times faster than arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x y z w, of unit length


class Transform(NamedTuple):
    """The pose of a child frame in its parent. It carries points from the child into the parent."""

    translation: Vector = (0.0, 0.0, 0.0)
    rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def from_planar(cls, x: float, y: float, yaw: float) -> Transform:
        return cls((float(x), float(y), 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))

    @classmethod
    def from_rpy(cls, translation: Iterable[float], rpy: Iterable[float]) -> Transform:
        """Roll, pitch and yaw turn about the fixed x, y and z axes, in that order."""
        x, y, z = map(float, translation)
        (sr, cr), (sp, cp), (sy, cy) = ((math.sin(angle / 2), math.cos(angle / 2)) for angle in rpy)
        rotation = (
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
            cr * cp * cy + sr * sp * sy,
        )
        return cls((x, y, z), rotation)

    def __matmul__(self, other: Transform) -> Transform:
        """Chain two transforms: `a_from_b @ b_from_c` is `a_from_c`."""
        return Transform(self.apply(other.translation), _product(self.rotation, other.rotation))

    def apply(self, point: Vector) -> Vector:
        """Express a point of the child frame in the parent."""
        x, y, z = _rotate(self.rotation, point)
        dx, dy, dz = self.translation
        return (x + dx, y + dy, z + dz)

    def inverse(self) -> Transform:
        qx, qy, qz, qw = self.rotation
        back = (-qx, -qy, -qz, qw)
        x, y, z = _rotate(back, self.translation)
        return Transform((-x, -y, -z), back)

    def interpolate(self, other: Transform, share: float) -> Transform:
        """Go `share` of the way to `other`, along a straight line and by the shorter rotation."""
        (x, y, z), (u, v, w) = self.translation, other.translation
        translation = (x + share * (u - x), y + share * (v - y), z + share * (w - z))
        return Transform(translation, _slerp(self.rotation, other.rotation, share))

    @property
    def yaw(self) -> float:
        """The heading of the x axis."""
        x, y, z, w = self.rotation
        return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))

    @property
    def planar(self) -> Vector:
        """x, y and yaw."""
        return (self.translation[0], self.translation[1], self.yaw)

    @property
    def rpy(self) -> Vector:
        x, y, z, w = self.rotation
        sin_roll, cos_roll = 2 * (w * x + y * z), 1 - 2 * (x * x + y * y)  # both times cos(pitch)
        cos_pitch = math.hypot(sin_roll, cos_roll)
        pitch = math.atan2(2 * (w * y - x * z), cos_pitch)
        if cos_pitch < 1e-8:  # pointing straight up or down, where roll and yaw share an axis
            return (0.0, pitch, math.atan2(2 * (w * z - x * y), 1 - 2 * (x * x + z * z)))
        return (math.atan2(sin_roll, cos_roll), pitch, self.yaw)

    @property
    def matrix(self) -> NDArray[np.float64]:
        """The rotation, as a 3 x 3 matrix."""
        x, y, z, w = self.rotation
        return np.array(
            [
                [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
                [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
                [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
            ],
            dtype=np.float64,
        )


IDENTITY = Transform()


def _product(first: Quaternion, second: Quaternion) -> Quaternion:
    ax, ay, az, aw = first
    bx, by, bz, bw = second
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def _rotate(rotation: Quaternion, vector: Vector) -> Vector:
    qx, qy, qz, qw = rotation
    x, y, z = vector
    tx, ty, tz = 2 * (qy * z - qz * y), 2 * (qz * x - qx * z), 2 * (qx * y - qy * x)
    return (
        x + qw * tx + qy * tz - qz * ty,
        y + qw * ty + qz * tx - qx * tz,
        z + qw * tz + qx * ty - qy * tx,
    )


def _slerp(start: Quaternion, end: Quaternion, share: float) -> Quaternion:
    ax, ay, az, aw = start
    bx, by, bz, bw = end
    cosine = ax * bx + ay * by + az * bz + aw * bw
    if abs(cosine) > 1 - 1e-12:
        a, b = 1 - share, share
    else:
        angle = math.acos(abs(cosine))
        a, b = math.sin((1 - share) * angle) / math.sin(angle), math.sin(share * angle) / math.sin(angle)
    if cosine < 0:  # q and -q are the same rotation: head for the nearer
        b = -b
    return (a * ax + b * bx, a * ay + b * by, a * az + b * bz, a * aw + b * bw)
