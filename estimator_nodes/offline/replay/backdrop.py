"""The map to draw a path on."""

from estimator_nodes.files.maps import read_map
from estimator_nodes.messages.engine import Engine
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay.node import Node


def grid_of(bag: Bag, node: Node[Engine], map_file: str | None) -> OccupancyGrid | None:
    if map_file:
        return read_map(map_file, warn=lambda text: None)  # the engine has given the same warnings
    return None
