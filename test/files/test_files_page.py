"""The examples and limits in docs/files.md are true."""

import re
from pathlib import Path

import numpy as np

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.files import limits
from estimator_nodes.files.landmarks import read_landmarks
from estimator_nodes.files.maps import read_map
from estimator_nodes.files.trajectories import read_trajectory

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "files.md").read_text("utf-8")


def test_the_examples_read_as_described(saved):
    parameters, table, listed, tum, hall = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
    values = ParameterFile.read(saved("robot.yaml", parameters)).values_for("/robot1/ekf_node")
    assert values == {"frequency": 30, "odom0": "odom", "initial_pose.x": 1.0, "initial_pose.y": 2.0}
    np.testing.assert_array_equal(
        read_landmarks(saved("a.csv", table)).positions, read_landmarks(saved("a.yaml", listed)).positions
    )
    assert read_trajectory(saved("a.tum", tum)).stamps.tolist() == [1_700_000_000_100_000_000]
    saved("hall.pgm", "P2 3 1 255 0 205 254 ")
    assert read_map(saved("hall.yaml", hall), print).cells.tolist() == [[100, -1, 0]]


def test_the_limits_are_stated():
    sizes = [f"{size // limits.MEGABYTE} MB" for size in (limits.YAML_BYTES, limits.TABLE_BYTES)]
    counts = [
        f"{limits.YAML_VALUES:,} keys",
        f"{limits.YAML_NESTING} levels",
        f"{limits.LINE_CHARACTERS:,} characters",
        f"| Landmarks | {limits.LANDMARKS:,} |",
        f"trajectory | {limits.POSES:,} |",
        f"{limits.MAP_CELLS:,} cells",
        f"{limits.MAP_SIDE:,} on a side",
    ]
    assert [text for text in sizes + counts if text not in PAGE] == []
