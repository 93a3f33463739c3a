"""How many particles to draw: as many as the belief's shape needs, or as many as there is time for."""

import math

from estimator_nodes.filters.compiled import Array, kernel


def by_kld(cell_weights: Array, least: int, most: int, error: float = 0.05, quantile: float = 2.326) -> int:
    """KLD-sampling: enough draws that their histogram is within `error` of the belief's, in KL divergence.

    `cell_weights` is the belief's histogram, as `modes.strongest_mode` gives it. `quantile` is the
    confidence as a standard normal quantile: 2.326 is 99%.

    The textbook draws one at a time, until the draws outnumber the bound for the cells that they fill.
    Here the same rule is solved on the expected number of filled cells, so any scheme can do the drawing.
    """
    count = most
    while count > least:
        needed = kld_bound(_expected_cells(cell_weights, count), error, quantile)
        if needed >= 0.99 * count:
            return min(count, needed)
        count = needed
    return min(least, most)


def kld_bound(cells: float, error: float, quantile: float) -> int:
    """The χ² quantile with cells - 1 degrees of freedom (by Wilson and Hilferty), over twice the error."""
    freedom = max(cells - 1, 1.0)
    b = 2 / (9 * freedom)
    return math.ceil(freedom / (2 * error) * (1 - b + quantile * math.sqrt(b)) ** 3)


def by_time_budget(budget: float, cost: float, count: int, least: int, most: int) -> int:
    """As many as fit in `budget` seconds, given that the caller measured `cost` for `count` of them.

    The count at most doubles in one step, since one quick run may have been luck.
    """
    affordable = count * min(2.0, budget / cost) if cost > 0 else 2 * count
    return min(most, max(least, int(affordable)))


@kernel
def _expected_cells(weights: Array, draws: int) -> float:
    total = 0.0
    for weight in weights:
        total += 1.0 - math.exp(-draws * weight)
    return total
