"""The white noise in a sensor's readings, vibration included, which drivers' covariances never admit to."""

import numpy as np

from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters.compiled import Array, kernel

_RISE, _FALL = 0.05, 0.02  # how fast the estimate follows each reading
_CLIP = 4.0  # standard deviations
_LAST, _BEFORE, _VARIANCE = range(3)


def at_least_scatter(state: State, key: object, z: Array, noise: Array) -> Array:
    """Note a reading, and raise the variances that it claims to what the readings so far show."""
    rows = state.memory.get((key, len(z)))
    state.memory[key, len(z)] = rows = np.array([z, z, 0 * z]) if rows is None else rows.copy()
    return _include(rows, z, noise)


@kernel
def _include(rows: Array, z: Array, noise: Array) -> Array:
    """Second differences leave out any steady change. A step counts for little, since it is clipped."""
    raised = noise.copy()
    for i in range(len(z)):
        known = max(rows[_VARIANCE, i], noise[i, i])
        square = min((z[i] - 2 * rows[_LAST, i] + rows[_BEFORE, i]) ** 2 / 6, _CLIP**2 * known)
        rows[_VARIANCE, i] += (_RISE if square > known else _FALL) * (square - rows[_VARIANCE, i])
        rows[_BEFORE, i], rows[_LAST, i] = rows[_LAST, i], z[i]
        raised[i, i] = max(rows[_VARIANCE, i], noise[i, i])
    return raised
