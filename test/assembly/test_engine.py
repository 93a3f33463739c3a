"""Inputs that cannot work together, or that do nothing."""

import pytest
from landmark_runs import landmark_engine, said
from simulated import engine_from, estimates

from estimator_nodes.assembly.stack import implied_kind
from estimator_nodes.errors import InputError
from estimator_nodes.simulation import Odometry, Robot, Sightings, Simulation, World, hall


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"odom0": "/tf"}, "/tf cannot carry both"),
        ({"odom0": "landmarks"}, "landmarks cannot carry both"),
        ({"landmarks0": "initialpose"}, "initialpose cannot carry both"),
        ({"landmarks0": "/tf"}, "landmarks0_frame_prefix is needed"),
        ({"landmarks1": "landmarks"}, "landmarks1 repeats an input"),
        ({"transform_time_offset": 1e300}, "at most 1000000"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused(tmp_path, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        landmark_engine(tmp_path, hall(), **changes)


def test_a_file_that_no_input_reads_is_named(tmp_path):
    assert "set scan_topic" in said(landmark_engine(tmp_path, hall(), map_file="map.yaml"))
    idle = engine_from("ekf", {"odom0": "odom", "landmarks_file": str(tmp_path / "landmarks.csv")})
    assert "until landmarks0 names" in said(idle)


def test_a_map_alone_means_a_lidar():
    assert implied_kind("", {"map_file": "map.yaml"}) == "pf"
    with pytest.raises(InputError, match="pf or histogram"):
        engine_from("ekf", {"map_file": "map.yaml"})


def test_other_traffic_on_tf_does_not_hide_a_silent_tag_detector(tmp_path):
    tags = {"landmarks0": "/tf", "landmarks0_frame_prefix": "tag36h11:", "landmarks0_timeout": 1.0}
    engine = landmark_engine(tmp_path, hall(), **tags)
    assert estimates(engine, Simulation(Robot([Odometry(rate=10)])), 2)[-1].status == "degraded"
    assert "tag36h11:* on /tf has sent nothing" in said(engine)


@pytest.mark.parametrize("kind", ["ekf", "pf", "histogram"])
@pytest.mark.parametrize("is_placed", [False, True])
def test_too_many_landmarks_without_ids_need_an_initial_pose(tmp_path, kind, is_placed):
    near = hall()
    far = {1000 + n: (100.0 + n, 0.0) for n in range(1000)}
    world = World(near.outline, near.route, landmarks=near.landmarks | far)
    engine = landmark_engine(tmp_path, world, kind, landmarks0_use_ids=False, set_initial_pose=is_placed)
    last = estimates(engine, Simulation(Robot([Odometry(rate=10), Sightings(rate=2)])), 1)[-1]
    assert last.status == ("tracking" if is_placed else "searching")
    assert ("at most 1000 landmarks" in said(engine)) != is_placed


def test_every_sensor_is_heard_from_a_best_effort_publisher():
    inputs = {"odom0": "odom", "imu0": "imu", "gps0": "fix", "pose0": "pose", "twist0": "twist"}
    subscriptions = engine_from("ekf", inputs).subscriptions
    assert not any(subscriptions[name].reliable for name in inputs.values())
