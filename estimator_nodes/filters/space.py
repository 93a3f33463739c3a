"""State spaces: named variables, and the ⊞ and ⊟ that keep angles and rotations right."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array, Indices, as_matrix, as_vector, kernel

ABSENT = -1
_PLAIN, _ANGLE, _ROTATION = 0, 1, 2
_MISMATCH = "A state or measurement has another size than its model expects."


class Space:
    """The variables of a state or of a measurement, in order.

    `angles` wrap at ±π. `rotation` names the first of three consecutive variables that hold a
    rotation vector; their steps and covariance are small turns about the fixed axes.
    A space with no names is a plain vector space of any size.
    """

    def __init__(
        self, names: Iterable[str] = (), angles: Iterable[str] = (), rotation: str | None = None
    ) -> None:
        self.names = tuple(names)
        self.angles = tuple(angles)
        self.rotation = rotation
        self.kinds = np.full(len(self.names), _PLAIN, np.int64)
        self.kinds[self.indices(*self.angles)] = _ANGLE
        if rotation is not None:
            if self.index(rotation) + 3 > len(self.names):
                raise ValueError(f"A rotation takes three variables, and {rotation!r} is too near the end.")
            self.kinds[self.index(rotation)] = _ROTATION

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __repr__(self) -> str:
        return f"Space({self.names}, angles={self.angles}, rotation={self.rotation!r})"

    def index(self, name: str) -> int:
        if name not in self.names:
            raise ValueError(f"There is no variable {name!r} among: {', '.join(self.names)}.")
        return self.names.index(name)

    def indices(self, *names: str) -> Indices:
        return np.array([self.index(name) for name in names], np.int64)

    def find(self, *names: str) -> Indices:
        """As `indices`, with ABSENT for a variable that this space lacks."""
        return np.array([self.names.index(name) if name in self else ABSENT for name in names], np.int64)

    def extended(self, names: Iterable[str]) -> "Space":
        """This space with further plain variables, such as biases."""
        return Space((*self.names, *names), self.angles, self.rotation)

    def plus(self, point: ArrayLike, step: ArrayLike) -> Array:
        """point ⊞ step. Either may be a stack of rows."""
        point, step = as_vector(point), as_vector(step)
        if point.ndim == step.ndim == 1:
            return plus(self.kinds, point, step)
        return combine(self.kinds, as_matrix(step), as_matrix(point), 1.0)

    def minus(self, point: ArrayLike, origin: ArrayLike) -> Array:
        """point ⊟ origin: the step from the origin to the point. Either may be a stack of rows."""
        point, origin = as_vector(point), as_vector(origin)
        if point.ndim == origin.ndim == 1:
            return minus(self.kinds, point, origin)
        return combine(self.kinds, as_matrix(point), as_matrix(origin), -1.0)


FLAT = Space()


@kernel
def plus(kinds: Indices, point: Array, step: Array) -> Array:
    result = np.empty(len(point))
    combine_into(result, kinds, step, point, 1.0)
    return result


@kernel
def minus(kinds: Indices, point: Array, origin: Array) -> Array:
    result = np.empty(len(point))
    combine_into(result, kinds, point, origin, -1.0)
    return result


@kernel
def combine(kinds: Indices, left: Array, right: Array, sign: float) -> Array:
    """`combine_into`, row by row. A single row serves all of the other's."""
    count = len(left) if len(right) == 1 else len(right)
    if len(left) != 1 and len(left) != count:
        raise ValueError(_MISMATCH)
    result = np.empty((count, left.shape[1]))
    for row in range(count):
        combine_into(result[row], kinds, left[min(row, len(left) - 1)], right[min(row, len(right) - 1)], sign)
    return result


@kernel
def combine_into(result: Array, kinds: Indices, left: Array, right: Array, sign: float) -> None:
    """left + sign · right; for a rotation, Exp(left) Exp(sign · right). The result may be either one."""
    if len(left) != len(right) or len(kinds) > len(left):
        raise ValueError(_MISMATCH)
    i = 0
    while i < len(left):
        kind = kinds[i] if i < len(kinds) else _PLAIN
        if kind == _ROTATION:
            first = rotation.exp(sign * right[i], sign * right[i + 1], sign * right[i + 2])
            both = rotation.compose(rotation.attitude_at(left, i), first)
            result[i], result[i + 1], result[i + 2] = rotation.log(both)
        else:
            total = left[i] + sign * right[i]
            result[i] = rotation.wrap(total) if kind == _ANGLE else total
        i += 3 if kind == _ROTATION else 1


@kernel
def squared_turn(kinds: Indices, step: Array) -> float:
    """The squared length of the part of a step that lies in angles and rotations."""
    total = 0.0
    for i in range(len(kinds)):
        if kinds[i] == _ANGLE:
            total += step[i] ** 2
        elif kinds[i] == _ROTATION:
            total += step[i] ** 2 + step[i + 1] ** 2 + step[i + 2] ** 2
    return total
