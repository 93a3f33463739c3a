"""PointCloud2 in the place of LaserScan."""

import math
from dataclasses import replace

import numpy as np
import pytest
from lidar_runs import Run, as_clouds, localizer, simulation_with
from simulated import at

from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.sensors.lidar.parameters import RangeLimits
from estimator_nodes.sensors.lidar.scans import read_sweep

ANGLES = np.linspace(-3, 3, 100)
RING = {"x": np.float32(2 * np.cos(ANGLES)), "y": np.float32(2 * np.sin(ANGLES)), "z": np.full(100, 1, "f4")}
TIMES = np.linspace(0.0, 0.1, 100)


def sweep_of(fields, mount=IDENTITY, edit=lambda cloud: cloud):
    cloud = decode.directly(encode.point_cloud(at(0), "laser", fields), wire.POINT_CLOUD)
    return read_sweep(edit(cloud), mount, RangeLimits(), 0.1)


def shuffled(fields, stamp):
    ring = np.zeros(len(fields["x"]), np.uint8)
    return {"ring": ring, "z": np.float64(fields["z"]), "y": fields["y"], "intensity": ring, "x": fields["x"]}


@pytest.mark.parametrize("columns", [None, shuffled], ids=["x y z", "another layout"])
def test_a_cloud_with_floor_ceiling_and_gaps_localizes_as_a_scan_does(columns):
    simulation = simulation_with()
    run = Run(localizer(), simulation, as_clouds(simulation.messages(8), columns=columns))
    assert run.errors.max() < 0.05
    assert set(run.statuses) == {"tracking"}
    assert run.engine.monitor.readouts["beams that do not match the map"] == "0%"


def test_the_band_is_in_the_robots_frame_however_the_lidar_is_mounted():
    hanging = Transform.from_rpy((0.5, 0.0, 2.0), (math.pi, 0.0, 0.0))
    points = {"x": np.float32([1, 2, 3]), "y": np.float32([1, 2, 3]), "z": np.float32([2, 1, 0])}
    assert sweep_of(points, hanging).scan.hits == pytest.approx(np.array([[2.5, -2.0]]))


def test_rows_with_padding_in_the_other_byte_order_read_the_same():
    def repack(cloud):
        rows = np.frombuffer(cloud.data, "<f4").astype(">f4").reshape(4, -1)
        data = np.pad(rows, ((0, 0), (0, 2))).astype(">f4").tobytes()
        return replace(cloud, shape=(4, 25), strides=(308, 12), is_big_endian=True, data=memoryview(data))

    np.testing.assert_array_equal(sweep_of(RING, edit=repack).scan.hits, sweep_of(RING).scan.hits)


@pytest.mark.parametrize(
    ("name", "values", "middle"),
    [
        ("time", np.float32(TIMES), 0.05),
        ("time", np.float32(TIMES - 0.1), -0.05),
        ("t", np.uint32(TIMES * 1e9), 0.05),
        ("timestamp", at(0) / 1e9 + TIMES, 0.05),
        ("timestamp", at(0) + TIMES * 1e9, 0.05),
    ],
    ids=["seconds", "before the stamp", "nanoseconds", "since 1970", "nanoseconds since 1970"],
)
def test_each_point_has_its_own_time_in_any_unit(name, values, middle):
    sweep = sweep_of(RING | {name: values})
    assert (sweep.duration, sweep.middle) == pytest.approx((0.1, middle), abs=1e-4)
    assert sweep.scan.phases == pytest.approx(np.arctan2(*sweep.scan.hits.T[::-1]) / 6, abs=1e-3)


@pytest.mark.parametrize("times", [0 * TIMES, np.nan * TIMES])
def test_times_that_say_nothing_are_ignored(times):
    assert sweep_of(RING | {"time": times}).duration == 0


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"x": RING["x"], "y": RING["y"]}, "needs the fields x, y and z, but has x, y"),
        (RING | {"z": 0 * RING["z"]}, "0 of 100 points.*min_height"),
        ({name: np.float32([]) for name in "xyz"}, "0 of 0 points"),
    ],
)
def test_a_cloud_that_cannot_be_used_says_why(fields, words):
    with pytest.raises(UnusableMessage, match=words):
        sweep_of(fields)


def test_a_cloud_that_is_shorter_than_it_claims_is_refused():
    with pytest.raises(UnusableMessage):
        sweep_of(RING, edit=lambda cloud: replace(cloud, data=cloud.data[:-8]))


def test_an_empty_band_is_refused():
    with pytest.raises(InputError, match=r"min_height.*below max_height"):
        localizer(min_height=2.0)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_point_with_no_time_is_left_out_and_the_rest_keep_theirs(bad):
    sweep = sweep_of(RING | {"time": np.where(np.arange(100) == 40, bad, TIMES)})
    assert (len(sweep.scan.hits), sweep.duration) == (99, pytest.approx(0.1))
    assert sweep.scan.phases == pytest.approx(np.arctan2(*sweep.scan.hits.T[::-1]) / 6, abs=1e-3)
