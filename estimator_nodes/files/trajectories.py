"""Poses over time: TUM files (`stamp x y z qx qy qz qw`), and tables whose header names their columns."""

import math
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import FOREVER, SECOND
from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.columns import ANGLE, LENGTH, NO_UNIT, TIME, Column
from estimator_nodes.files.tables import Row, read_table
from estimator_nodes.models.transform import Transform

_TUM = ("stamp", "x", "y", "z", "qx", "qy", "qz", "qw")
_COLUMNS = (
    Column("stamp", TIME, ("t", "time", "timestamp"), required=True),
    *(Column(a, LENGTH, (f"t{a}", f"p{a}", f"pos{a}", f"position{a}"), required=a != "z") for a in "xyz"),
    *(Column(f"q{a}", NO_UNIT, (f"quat{a}", f"orientation{a}")) for a in "xyzw"),
    Column("roll", ANGLE),
    Column("pitch", ANGLE),
    Column("yaw", ANGLE, ("theta",)),
)
_SAME_PLACE = 0.05  # m. Motion capture repeats a stamp now and then, at nearly the same pose.
_FULL_TURN = 6.3  # rad, with room for rounding.
_NORM_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Strictly increasing stamps in nanoseconds, (n, 3) positions and (n, 4) unit quaternions, x y z w."""

    stamps: NDArray[np.int64]
    positions: NDArray[np.float64]
    quaternions: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.stamps)


def read_trajectory(path: str | Path) -> Trajectory:
    stamps, lines, poses = array("q"), array("q"), array("d")
    for row in read_table(path, _COLUMNS, limits.POSES, headerless=_TUM):
        stamps.append(_stamp_of(row))
        lines.append(row.line)
        poses.extend(_numbers(row, "x", "y", "z"))
        poses.extend(_quaternion_of(row))
    if not stamps:
        raise InputError(f"{path} holds no poses; add a row for each.")
    times, table = np.asarray(stamps, dtype=np.int64), np.asarray(poses).reshape(-1, 7)
    ordered, firsts, group_of = np.unique(times, return_index=True, return_inverse=True)
    twins = firsts[group_of]
    (clashes,) = np.nonzero(np.linalg.norm(table[:, :3] - table[twins, :3], axis=1) > _SAME_PLACE)
    if len(clashes):
        raise InputError(
            f"{path}, line {lines[clashes[0]]}: line {lines[twins[clashes[0]]]} has the same stamp and "
            "another position; remove one, or save the stamps with all their digits."
        )
    return Trajectory(ordered, table[firsts, :3], table[firsts, 3:])


def stamp_text(stamp: int) -> str:
    """Seconds with all nine decimals, which a float would round."""
    whole, fraction = divmod(abs(stamp), SECOND)
    return f"{'-' if stamp < 0 else ''}{whole}.{fraction:09d}"


def _stamp_of(row: Row) -> int:
    stamp = round(row.exact("stamp") * SECOND)
    if abs(stamp) > FOREVER:
        fix = "head its column `stamp [ns]`, `[us]` or `[ms]`"
        raise row.error(f"stamp {row.text('stamp')} is too large for seconds; {fix}")
    return stamp


def _numbers(row: Row, *names: str) -> list[float]:
    """A column that the file leaves out is zero."""
    return [row.number(name) if name in row.places else 0.0 for name in names]


def _quaternion_of(row: Row) -> list[float]:
    if "qw" not in row.places:
        return _quaternion_of_angles(row)
    quaternion = _numbers(row, "qx", "qy", "qz", "qw")
    norm = math.hypot(*quaternion)
    if abs(norm - 1) > _NORM_TOLERANCE:
        raise row.error(f"the quaternion's length is {norm:.3g}, not 1; check the columns qx qy qz qw")
    return [part / norm for part in quaternion]


def _quaternion_of_angles(row: Row) -> list[float]:
    if "yaw" not in row.places:
        raise row.error("there is no orientation; add a column yaw, or the columns qx qy qz qw")
    names = ("roll", "pitch", "yaw")
    angles = _numbers(row, *names)
    for name, angle in zip(names, angles, strict=True):
        if abs(angle) > _FULL_TURN and row.places[name].scale is None:
            raise row.error(f"{name} {angle:g} may be in degrees; head its column `{name} [deg]` or `[rad]`")
    return list(Transform.from_rpy((0.0, 0.0, 0.0), (angles[0], angles[1], angles[2])).rotation)
