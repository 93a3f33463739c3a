"""For a robot whose velocity is known only along the world's axes, though the state holds it along its own.

The covariance then says how an error in the heading is made up for by one in the velocity. That tie depends
on the velocity itself. If an update changed the one and not the other, noise would seem to tell the heading.
"""

from typing import Any

import numpy as np

from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.rotation import invert, rotate
from estimator_nodes.models.vectors import (
    ATTITUDE,
    AXES,
    VELOCITY,
    add,
    cross,
    put,
    read,
    read_attitude,
    slots_in,
    times,
)


class WorldVelocityFilter(Filter[Any]):
    def __init__(self, inner: Filter[Any]) -> None:
        super().__init__(inner.space)
        self.inner = inner

    def start(self, prior: Gaussian) -> Any:
        return self.inner.start(prior)

    def predict(self, belief: Any, model: MotionModel, control: Any, dt: float) -> Any:
        return self.inner.predict(belief, model, control, dt)

    def update(self, belief: Any, model: SensorModel, z: Array, gate: float) -> tuple[Any, Innovation]:
        updated, seen = self.inner.update(belief, model, z, gate)
        if not seen.accepted:
            return updated, seen
        after = self.moments(updated)
        F = _retie(self.moments(belief).mean, after.mean, slots_in(self.space))
        return self.start(kalman.moved(after, after.mean, F, np.zeros(F.shape))), seen

    def moments(self, belief: Any) -> Gaussian:
        return self.inner.moments(belief)


@kernel
def _retie(before: Array, after: Array, slots: Indices) -> Array:
    """From errors about one mean to errors about another, keeping those of the world's velocity."""
    old, new = read_attitude(before, slots), read_attitude(after, slots)
    slowing = add(
        rotate(old, read(before, slots, VELOCITY)), times(-1.0, rotate(new, read(after, slots, VELOCITY)))
    )
    F = np.eye(len(after))
    for i in range(3):
        put(F, slots, VELOCITY, slots[VELOCITY + i], rotate(invert(new), rotate(old, AXES[i])))
        put(F, slots, VELOCITY, slots[ATTITUDE + i], rotate(invert(new), cross(AXES[i], slowing)))
    return F
