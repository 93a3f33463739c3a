"""Changing floors on a robot that has no map server."""

import numpy as np
import pytest
from live import wait_until

from estimator_nodes.core.messages import wire
from estimator_nodes.files.maps import write_map
from estimator_nodes.models.grid import OccupancyGrid

LOAD_MAP = "nav2_msgs/srv/LoadMap"


def save_floor(path, width):
    cells = np.zeros((10, width), np.int8)
    cells[0], cells[-1, 0] = 100, -1
    write_map(path, OccupancyGrid(cells, 0.5, (1.0, 2.0, 0.0)))
    return cells.ravel().tolist()


def test_load_map_changes_the_map_or_says_why_not(ros, tmp_path):
    codes = pytest.importorskip("nav2_msgs.srv").LoadMap.Response
    ground, upper = save_floor(tmp_path / "ground.yaml", 20), save_floor(tmp_path / "upper.yaml", 30)
    save_floor(tmp_path / "imageless.yaml", 5)
    (tmp_path / "imageless.pgm").write_text("no image")
    (tmp_path / "notes.yaml").write_text("floor: 3")
    maps = ros.listen("/map", wire.GRID, latched=True)
    node = ros.start("pf", {"map_file": "ground.yaml", "map_server_name": "map_server"})
    wait_until(lambda: maps, "the first map")

    for name, result in [
        ("absent.yaml", codes.RESULT_MAP_DOES_NOT_EXIST),
        ("~nobody_at_all/x.yaml", codes.RESULT_MAP_DOES_NOT_EXIST),
        ("notes.yaml", codes.RESULT_INVALID_MAP_METADATA),
        ("imageless.yaml", codes.RESULT_INVALID_MAP_DATA),
    ]:
        assert ros.call("/map_server/load_map", LOAD_MAP, map_url=name).result == result
    assert "The map is unchanged." in node.wait_for_log("absent.yaml")
    assert list(ros.call("/map_server/map", "nav_msgs/srv/GetMap").map.data) == ground

    loaded = ros.call("/map_server/load_map", LOAD_MAP, map_url=f"file://{tmp_path}/upper.yaml")
    assert (loaded.result, list(loaded.map.data)) == (codes.RESULT_SUCCESS, upper)
    assert (loaded.map.info.origin.position.y, loaded.map.info.origin.orientation.w) == (2.0, 1.0)
    node.wait_for_log("upper.yaml: a map of 30 x 10 cells")
    wait_until(lambda: maps[-1].data.tolist() == upper, "the new map on its topic")
