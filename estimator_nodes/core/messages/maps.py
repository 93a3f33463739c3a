"""The grid in an OccupancyGrid message."""

from typing import Any

from estimator_nodes.core.messages import wire
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.files import limits
from estimator_nodes.models.grid import OccupancyGrid

_FINEST, _COARSEST = 1e-3, 100.0  # m a cell


def grid_of(message: Any) -> OccupancyGrid:
    width, height, resolution = message.info.width, message.info.height, float(message.info.resolution)
    size = f"a map of {width} x {height} cells at {resolution:g} m"
    if max(width, height) > limits.MAP_SIDE or width * height > limits.MAP_CELLS:
        raise UnusableMessage(
            "too large", f"{size} is over the limit of {limits.MAP_CELLS} cells; coarsen it."
        )
    if not 0 < width * height == len(message.data) or not _FINEST <= resolution <= _COARSEST:
        raise UnusableMessage("malformed", f"{size} came with {len(message.data)} values; fix its publisher.")
    return OccupancyGrid(
        message.data.reshape(height, width), resolution, wire.transform_of(message.info.origin).planar
    )
