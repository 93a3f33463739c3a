"""Ways to draw particles in proportion to their weights. Each gives the indices drawn."""

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, kernel


def low_variance(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """Evenly spaced draws from one random start, also called systematic resampling."""
    return _pick(weights, (rng.random() + np.arange(count)) / count)


@kernel
def _pick(weights: Array, positions: Array) -> Indices:
    """The particle under each position, with the weights laid end to end. Positions ascend."""
    picked = np.empty(len(positions), np.int64)
    particle, reach = 0, weights[0]
    for i, position in enumerate(positions):
        while position >= reach and particle < len(weights) - 1:
            particle += 1
            reach += weights[particle]
        picked[i] = particle
    return picked
