"""Density trees: boxes that are halved again and again, so that they are small where probability is."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import resampling
from estimator_nodes.filters.compiled import Array, Indices, as_vector
from estimator_nodes.filters.density import as_rows
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.particle import Particles

_DEEPEST = 16  # halvings of each axis; copies of one particle could never be parted
_PROBES = 4  # along each axis of a box, to estimate its mass


@dataclass
class _Box:
    lower: Array
    upper: Array
    depth: int = 0
    log_mass: float = -math.inf
    halves: tuple["_Box", ...] = ()

    def __lt__(self, other: "_Box") -> bool:
        return self.log_mass > other.log_mass  # so that a heap gives the heaviest

    @property
    def axis(self) -> int:
        return self.depth % len(self.lower)

    @property
    def log_volume(self) -> float:
        return float(np.log(self.upper - self.lower).sum())

    def split(self) -> tuple["_Box", ...]:
        top, bottom = self.upper.copy(), self.lower.copy()
        top[self.axis] = bottom[self.axis] = (self.lower[self.axis] + self.upper[self.axis]) / 2
        self.halves = _Box(self.lower, top, self.depth + 1), _Box(bottom, self.upper, self.depth + 1)
        return self.halves

    def sort(self, states: Array, rows: Indices) -> Iterator[tuple["_Box", Indices]]:
        """Each half, with those of the rows that lie in it."""
        is_low = states[rows, self.axis] < self.halves[0].upper[self.axis]
        return zip(self.halves, (rows[is_low], rows[~is_low]), strict=True)

    def leaves(self) -> list["_Box"]:
        return [leaf for half in self.halves for leaf in half.leaves()] or [self]


class DensityTree:
    """Made by `of` or `approximating`. Its leaves are the rows of `lower`, `upper` and `points`.

    A look-up takes time in proportion to the depth, not the number of particles. Angles do not wrap.
    """

    def __init__(self, root: _Box) -> None:
        self._root, leaves = root, root.leaves()
        self.lower = np.array([leaf.lower for leaf in leaves])
        self.upper = np.array([leaf.upper for leaf in leaves])
        log_masses = [leaf.log_mass for leaf in leaves]
        self.points = Particles((self.lower + self.upper) / 2, log_masses)
        self._log_total = float(np.logaddexp.reduce(log_masses))

    @classmethod
    def of(cls, particles: Particles, leaf_weight: float | None = None) -> "DensityTree":
        """Split each box that weighs more than `leaf_weight`: by default, more than √n of n particles."""
        states, limit = particles.states, leaf_weight or particles.effective_count**-0.5
        margin = 1e-9 * (1 + np.abs(states).max(axis=0))
        root = _Box(states.min(axis=0) - margin, states.max(axis=0) + margin)
        waiting = [(root, np.arange(len(states)))]
        while waiting:
            box, rows = waiting.pop()
            weight = particles.weights[rows].sum()
            box.log_mass = math.log(weight) if weight > 0 else -math.inf
            if weight > limit and len(rows) > 1 and box.depth < _DEEPEST * states.shape[1]:
                box.split()
                waiting.extend(box.sort(states, rows))
        return cls(root)

    @classmethod
    def approximating(
        cls, log_density: Callable[[Array], Array], lower: ArrayLike, upper: ArrayLike, leaves: int = 256
    ) -> "DensityTree":
        """Decompose a density, which need not be normalized, by splitting the heaviest box each time."""
        root = _Box(as_vector(lower), as_vector(upper))
        size, heap = len(root.lower), [root]
        probes = (np.indices((_PROBES,) * size).reshape(size, -1).T + 0.5) / _PROBES

        def weighed(box: _Box) -> _Box:
            logs = log_density(box.lower + probes * (box.upper - box.lower))
            box.log_mass = float(np.logaddexp.reduce(logs)) + box.log_volume
            return box

        # An even start, so that no narrow peak hides in a large box.
        while 8 * len(heap) <= leaves:
            heap = [half for box in heap for half in box.split()]
        heap = sorted(map(weighed, heap))
        while len(heap) < leaves:
            for half in heapq.heappop(heap).split():
                heapq.heappush(heap, weighed(half))
        return cls(root)

    def __len__(self) -> int:
        return len(self.lower)

    def updated(self, model: SensorModel, z: ArrayLike) -> "DensityTree":
        """The posterior, decomposed afresh into as many leaves."""
        return DensityTree.approximating(
            lambda states: self.log_density(states) + model.log_likelihood(states, z),
            self._root.lower,
            self._root.upper,
            len(self),
        )

    def log_density(self, states: ArrayLike) -> Array:
        root, states = self._root, as_rows(states, len(self._root.lower))
        result = np.full(len(states), -math.inf)
        waiting = [(root, np.flatnonzero(((root.lower <= states) & (states <= root.upper)).all(axis=1)))]
        while waiting:
            box, rows = waiting.pop()
            if not box.halves:
                result[rows] = box.log_mass - self._log_total - box.log_volume
            elif len(rows):
                waiting.extend(box.sort(states, rows))
        return result

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        leaves = rng.permutation(resampling.multinomial(self.points.weights, count, rng))
        return as_vector(rng.uniform(self.lower[leaves], self.upper[leaves]))
