"""Point clouds, as other programs write them."""

import numpy as np
import pytest
from pypcd4 import Encoding, PointCloud

from estimator_nodes.errors import InputError
from estimator_nodes.files.clouds import read_cloud, write_cloud

POINTS = np.array([(691_000.123, 5_334_000.456, 520.789), (691_001.0, 5_334_002.0, 523.0)] * 20)
PCD = "# .PCD v0.7\nVERSION 0.7\nFIELDS {}\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {n}\nHEIGHT 1\n"
PCD += "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {n}\nDATA {}\n"
PLY = "ply\nformat {} 1.0\nelement vertex {}\nproperty float x\nproperty float y\n"
PLY += "property float z\n{}end_header\n"


@pytest.mark.parametrize("encoding", [Encoding.ASCII, Encoding.BINARY, Encoding.BINARY_COMPRESSED])
def test_a_pcd_may_have_doubles_other_fields_and_nans(encoding, tmp_path):
    rows = np.column_stack([np.arange(41), np.vstack([POINTS, (np.nan, 0, 0)])])
    cloud = PointCloud.from_points(rows, ("ring", *"xyz"), (np.uint16, *[np.float64] * 3))
    cloud.save(tmp_path / "map.pcd", encoding)
    assert read_cloud(tmp_path / "map.pcd") == pytest.approx(POINTS, abs=1e-6, rel=0)


@pytest.mark.parametrize(
    "content",
    [
        PCD.format("x y z", "ascii", n=1) + "1 2 3\n",
        (PCD.format("x y z", "ascii", n=2) + "1 2 3 \nnan  nan\tnan\n").replace("\n", "\r\n"),
        PLY.format("ascii", 1, "property uchar red\n") + "1 2 3 255\n",
        PLY.format("ascii", 1, "element face 0\nelement camera 1\nproperty float focal\n") + "1 2 3\n0\n",
        PLY.format("binary_big_endian", 1, "").encode() + np.array([1, 2, 3], ">f4").tobytes(),
        PLY.format(
            "binary_little_endian", 1, "element face 0\nelement camera 1\nproperty float focal\n"
        ).encode()
        + np.array([1, 2, 3, 0], "<f4").tobytes(),
    ],
)
def test_other_programs_habits_are_read(content, tmp_path):
    (path := tmp_path / "map.pcd").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert read_cloud(path).tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("name", ["map.pcd", "map.ply"])
@pytest.mark.parametrize("points", [POINTS, POINTS % 100])
def test_what_is_written_is_read_back_to_a_millimetre(name, points, tmp_path):
    write_cloud(tmp_path / name, points)
    assert read_cloud(tmp_path / name) == pytest.approx(points, abs=1e-3, rel=0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header of a point cloud"),
        (PCD.format("x y z", "binary", n=10**12), "the limits are 50000000"),
        (PCD.format("x y z", "binary", n=1).replace("1 1 1", "1 1 999999999"), "the limits are"),
        (PCD.format("x y z", "binary", n=5) + "x" * 24, "ends after 2 of its 5 points"),
        (PCD.format("x y z", "binary_compressed", n=5) + "\0\0\0\1\0\0\0\1xxx", "is damaged"),
        (PCD.format("x y w", "ascii", n=1) + "1 2 3\n", "lacks a field"),
        (PCD.format("x y z", "ascii", n=1) + "nan 2 3\n", "no point with finite coordinates"),
        (PLY.format("binary_little_endian", 5, "") + "xxx", "is damaged"),
        (PLY.format("ascii", 5, "") + "1 2 3\n", "ends after 1 of its 5 points"),
    ],
)
def test_a_broken_or_oversized_file_is_refused(content, message, tmp_path):
    (tmp_path / "map.pcd").write_text(content)
    with pytest.raises(InputError, match=message):
        read_cloud(tmp_path / "map.pcd")
