import math

import numpy as np
import pytest
from landmark_runs import landmark_engine, said
from simulated import engine_from, latest

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.errors import InputError
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.simulation import START, hall

SECOND = 10**9
ZERO = np.zeros((6, 6))
SEEN = {2: (2.0, -1.5, 0.0), 11: (3.5, 2.5, 0.0), 10: (-2.5, 2.0, 0.0)}  # from the origin
OPTICAL = Transform.from_rpy((0.0, 0.0, 0.0), (-math.pi / 2, 0.0, -math.pi / 2))


@pytest.fixture
def make(tmp_path):
    return lambda **changes: landmark_engine(tmp_path, hall(), **changes)


def odometry(engine, second, x, child="base_link", yaw=0.0):
    stamp = START + round(second * SECOND)
    data = encode.odometry(stamp, "odom", child, Transform.from_planar(x, 0.0, yaw), ZERO, np.zeros(6), ZERO)
    engine.receive("odom", wire.ODOMETRY, data, stamp)
    return engine.tick(stamp)


def static(engine, child, transform):
    engine.receive("/tf_static", wire.TF, encode.transforms([(START, "base_link", child, transform)]), START)


def published_edges(cycle):
    messages = [
        wire.decode(message.encode(), wire.TF) for message in cycle.messages if message.topic == "/tf"
    ]
    return [edge for message in messages for edge in message.transforms]


def assert_found_at_the_origin(engine):
    estimate = latest(odometry(engine, 0, 0.0))
    assert estimate.status == "tracking"
    np.testing.assert_allclose(estimate.pose.planar, 0, atol=1e-3)


def test_markers_are_sightings(make):
    engine = make(set_initial_pose=False)
    markers = encode.markers(START, "base_link", list(SEEN), list(SEEN.values()))
    engine.receive("landmarks", wire.MARKER_ARRAY, markers, START)
    assert_found_at_the_origin(engine)


def test_tags_on_tf_in_an_optical_frame_are_sightings(make):
    engine = make(set_initial_pose=False, landmarks0="/tf", landmarks0_frame_prefix="tag36h11:")
    static(engine, "camera", OPTICAL)
    edges = [
        (START, "camera", f"tag36h11:{n}", OPTICAL.inverse() @ Transform(at, IDENTITY.rotation))
        for n, at in SEEN.items()
    ]
    engine.receive(
        "/tf", wire.TF, encode.transforms([*edges, (START, "base_link", "wheel7", IDENTITY)]), START
    )
    assert_found_at_the_origin(engine)


def test_tags_are_read_from_a_tf_message_whose_odometry_is_refused(make):
    engine = make(odom0=None, landmarks0="/tf", landmarks0_frame_prefix="tag")
    edges = [(0, "odom", "base_link", IDENTITY), (START, "base_link", "tag2", Transform(SEEN[2]))]
    engine.receive("/tf", wire.TF, encode.transforms(edges), START)
    engine.tick(START + 2 * SECOND)
    assert engine.monitor.inputs["/tf"].rejected == {"wrong clock": 1}
    assert engine.estimator.state.stamp == START


def test_a_depth_is_turned_into_a_range(make):
    engine = make(set_initial_pose=False, landmarks0_range_is_depth=True)
    fields = {"range": [2.0, 3.5], "bearing": [math.atan2(-1.5, 2), math.atan2(2.5, 3.5)], "id": [2, 11]}
    engine.receive("landmarks", wire.POINT_CLOUD, encode.point_cloud(START, "base_link", fields), START)
    assert_found_at_the_origin(engine)


@pytest.mark.parametrize(
    ("frame", "fields", "reason"),
    [
        ("base_link", {"intensity": [1.0]}, "wrong fields"),
        ("base_link", {"range": [math.nan]}, "not finite"),
        ("base_link", {"range": [-1.0]}, "out of range"),
        ("base_link", {"range": [1.0], "id": [99]}, "unknown id"),
        ("base_link", {"range": np.ones(1001)}, "too large"),
        ("nowhere", {"range": [1.0]}, "no transform"),
    ],
)
def test_an_unusable_cloud_is_counted_under_its_reason(make, frame, fields, reason):
    engine = make()
    engine.receive("landmarks", wire.POINT_CLOUD, encode.point_cloud(START, frame, fields), START)
    odometry(engine, 0, 0.0)
    assert engine.monitor.inputs["landmarks"].rejected == {reason: 1}


def test_odometry_of_another_frame_on_the_robot_is_moved_to_the_base(make):
    engine = make()
    static(engine, "nose", Transform.from_planar(1.0, 0.0, 0.0))
    odometry(engine, 0, 1.0, "nose")
    turned = latest(odometry(engine, 1, -1.0, "nose", yaw=math.pi))
    np.testing.assert_allclose(np.abs(turned.pose.planar), [0, 0, math.pi], atol=1e-9)


def test_odometry_that_restarts_does_not_move_the_robot(make):
    engine = make()
    for second, x in ((0, 50.0), (0.1, 50.1), (0.2, 0.0), (0.3, 0.1)):
        estimate = latest(odometry(engine, second, x))
    assert estimate.pose.planar[0] == pytest.approx(0.2)
    assert "jumped" in said(engine)


@pytest.mark.parametrize(
    ("model", "y"),
    [
        ("differential", 0.0),
        ("omnidirectional", 0.5),
        ("differential_drive", 0.0),
        ("omnidirectional_drive", 0.5),
        ("stationary", 0.0),
    ],
)
def test_a_command_lasts_until_its_timeout_and_only_an_omnidirectional_robot_goes_sideways(make, model, y):
    engine = make(odom0=None, command_topic="cmd_vel", robot_model_type=model)
    engine.receive("cmd_vel", wire.TWIST, encode.twist([2.0, 1.0, 0, 0, 0, 0]), START)
    engine.tick(START)
    np.testing.assert_allclose(latest(engine.tick(START + 3 * SECOND)).pose.planar, [1.0, y, 0.0], atol=1e-9)


def test_a_robot_with_no_odometry_frame_hangs_straight_from_the_map(make):
    engine = make(odom0=None, command_topic="cmd_vel")
    engine.receive("cmd_vel", wire.TWIST, encode.twist(np.zeros(6)), START)
    assert published_edges(engine.tick(START)) == []
    (edge,) = published_edges(engine.tick(START + 3 * SECOND))
    assert (edge.header.frame_id, edge.child_frame_id) == ("map", "base_link")


def test_map_to_odom_carries_the_odometry_on_to_the_estimate(make):
    engine, wheels = (
        make(**{"initial_pose.x": 2.0, "initial_pose.yaw": 1.0}),
        Transform.from_planar(5.0, 0.0, 0.0),
    )
    engine.receive("/tf", wire.TF, encode.transforms([(START, "odom", "base_link", wheels)]), START)
    (edge,) = published_edges(odometry(engine, 0, 5.0))
    assert (edge.header.frame_id, edge.child_frame_id) == ("map", "odom")
    np.testing.assert_allclose((wire.transform_of(edge.transform) @ wheels).planar, [2, 0, 1], atol=1e-9)


@pytest.mark.parametrize(("stamp", "x"), [(0, 7.0), (START + SECOND // 2, 7.5)], ids=["unstamped", "stamped"])
def test_an_initial_pose_places_the_robot_at_its_stamp(make, stamp, x):
    engine = make(set_initial_pose=False)
    odometry(engine, 0, 0.0)
    assert latest(odometry(engine, 1, 1.0)).status == "searching"
    pose = encode.pose(stamp, "map", Transform.from_planar(7.0, 3.0, 0.0), ZERO)
    engine.receive("initialpose", wire.POSE, pose, START + SECOND)
    estimate = latest(odometry(engine, 1.1, 1.0))
    assert estimate.status == "tracking"
    np.testing.assert_allclose(estimate.pose.planar, [x, 3, 0], atol=1e-9)


@pytest.mark.parametrize("frame", ["map", "/map"])
def test_an_odometry_filter_ignores_the_localizers_initial_pose(frame):
    engine = engine_from("ekf", {"odom0": "odom"})
    engine.transforms.add("map", "odom", START, IDENTITY, static=True)
    odometry(engine, 0, 0.0)
    pose = encode.pose(START, frame, Transform.from_planar(7.0, 3.0, 0.0), ZERO)
    engine.receive("initialpose", wire.POSE, pose, START)
    np.testing.assert_allclose(latest(odometry(engine, 0.1, 0.0)).pose.planar, 0, atol=1e-9)


def test_landmarks_with_no_file_and_a_node_with_no_inputs_are_refused(make):
    with pytest.raises(InputError, match="set landmarks_file"):
        make(landmarks_file=None)
    no_noise = dict.fromkeys(
        f"landmarks0_{name}" for name in ("range_noise", "range_noise_per_metre", "bearing_noise")
    )
    with pytest.raises(InputError, match="/estimator has no inputs"):
        make(odom0=None, landmarks0=None, **no_noise)


@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_odometry_that_fills_in_only_its_twist_is_named(make, speed):
    engine = make()
    for stamp in range(START, START + SECOND, SECOND // 10):
        data = encode.odometry(stamp, "odom", "base_link", IDENTITY, ZERO, (speed, 0, 0, 0, 0, 0), ZERO)
        engine.receive("odom", wire.ODOMETRY, data, stamp)
    assert ("odom0_fuse" in said(engine)) == bool(speed)
