"""State spaces: named variables, and the ⊞ and ⊟ that keep angles and rotations right."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array, Indices, as_matrix, as_vector, kernel

ABSENT = -1
_PLAIN, _ANGLE, _ROTATION = 0, 1, 2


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
    return combine(kinds, step.reshape(1, -1), point.reshape(1, -1), 1.0).ravel()


@kernel
def minus(kinds: Indices, point: Array, origin: Array) -> Array:
    return combine(kinds, point.reshape(1, -1), origin.reshape(1, -1), -1.0).ravel()


@kernel
def combine(kinds: Indices, left: Array, right: Array, sign: float) -> Array:
    """left + sign · right, row by row; for a rotation, Exp(left) Exp(sign · right). One row serves all."""
    size, count = left.shape[1], len(left) if len(right) == 1 else len(right)
    if right.shape[1] != size or len(kinds) > size or len(left) not in (1, count):
        raise ValueError("A state or measurement has another size than its model expects.")
    result = np.empty((count, size))
    for row in range(count):
        a, b = min(row, len(left) - 1), min(row, len(right) - 1)
        for i in range(size):
            result[row, i] = left[a, i] + sign * right[b, i]
        for i in range(len(kinds)):
            if kinds[i] == _ANGLE:
                result[row, i] = rotation.wrap(result[row, i])
            elif kinds[i] == _ROTATION:
                first = rotation.exp(sign * right[b, i], sign * right[b, i + 1], sign * right[b, i + 2])
                then = rotation.exp(left[a, i], left[a, i + 1], left[a, i + 2])
                result[row, i], result[row, i + 1], result[row, i + 2] = rotation.log(
                    rotation.compose(then, first)
                )
    return result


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
