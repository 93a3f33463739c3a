"""`~/belief`: where the histogram filter thinks the robot is, whatever its heading."""

from collections.abc import Iterator

import numpy as np

from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.filtering.histogram import HistogramFilter
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.filters.histogram import Histogram
from estimator_nodes.models.grid import OCCUPIED, OccupancyGrid

BELIEF = Topic("~/belief", (wire.GRID,), latched=True, depth=1)
_WIDEST = 1000  # cells


def connect(engine: EstimatorEngine) -> None:
    last_sent = None
    if not isinstance(engine.estimator.state.filter, HistogramFilter):
        return

    def output(estimate: Estimate, now: int) -> Iterator[Outgoing]:
        nonlocal last_sent
        if estimate.belief.density is not last_sent:
            last_sent = density = estimate.belief.density
            stamp, frame = estimate.stamp, engine.frames.world
            yield Outgoing(BELIEF.name, lambda: encode.grid(stamp, frame, seen_from_above(density)))

    engine.advertise(BELIEF)
    engine.outputs.append(output)


def seen_from_above(density: Histogram) -> OccupancyGrid:
    """Just large enough for the belief. The likeliest place is 100, and any that is still held at least 1."""
    first = density.cells[:, :2].min(axis=0)
    merged = int(np.ptp(density.cells[:, :2], axis=0).max()) // _WIDEST + 1
    columns, rows = ((density.cells[:, :2] - first) // merged).T
    sums = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(sums, (rows, columns), density.points.weights)
    size = density.lattice.cell_size[0]
    x, y = density.lattice.corner[:2] + first * size
    return OccupancyGrid(np.ceil(OCCUPIED * (sums / sums.max())).astype(np.int8), merged * size, (x, y, 0.0))
