"""Our bytes against rosbags and against ROS's own deserializer, and garbage against our decoder."""

import importlib
import math
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rosbags.typesys import Stores, get_typestore

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.transform import IDENTITY, Transform

STAMP = 1_700_000_000_123_456_789
POSE = Transform.from_rpy((1, 2, 3), (0.1, 0.2, 0.3))
COVARIANCE = np.arange(36.0).reshape(6, 6)
SIX = (1, 2, 3, 4, 5, 6)
PARTICLES = np.array([[1.0, 2.0, 0.5], [3.0, 4.0, -3.0]])
ENTRY = encode.DiagnosticEntry(1, "ekf", "dégradé", {"a": "1", "rate": ""})
GRID = OccupancyGrid(np.array([[0, 100, -1], [1, 2, 3]], np.int8), 0.5, (1.0, 2.0, 0.3))
POINTS = {"range": np.float32([1.5, 2.5]), "flag": np.uint8([1, 0]), "x": [0.25, 0.5], "id": [7, 8]}


def examples(frame="map"):
    """For each type: our bytes, and what some of the fields must read."""
    return {
        wire.CLOCK: (encode.clock(STAMP), {"clock.sec": 1_700_000_000, "clock.nanosec": 123_456_789}),
        wire.POSE: (
            encode.pose(STAMP, frame, POSE, COVARIANCE),
            {"header.frame_id": frame, "pose.pose.orientation.w": POSE.rotation[3], "pose.covariance.1": 1},
        ),
        wire.ODOMETRY: (
            encode.odometry(STAMP, frame, "base", POSE, COVARIANCE, SIX, COVARIANCE.T),
            {"child_frame_id": "base", "twist.twist.angular.x": 4, "twist.covariance.1": 6},
        ),
        wire.TF: (
            encode.transforms([(STAMP, frame, "odom", IDENTITY), (STAMP, "odom", frame + "x", POSE)]),
            {"transforms.1.child_frame_id": frame + "x", "transforms.1.transform.translation.z": 3},
        ),
        wire.TWIST: (encode.twist(SIX), {"linear.y": 2, "angular.z": 6}),
        wire.TWIST_STAMPED: (encode.twist_stamped(STAMP, frame, SIX), {"twist.angular.z": 6}),
        wire.TWIST_WITH_COVARIANCE: (
            encode.twist_with_covariance(STAMP, frame, SIX, COVARIANCE),
            {"twist.twist.linear.z": 3, "twist.covariance.35": 35},
        ),
        wire.ACCELERATION: (encode.acceleration(STAMP, frame, SIX, COVARIANCE), {"accel.accel.linear.z": 3}),
        wire.POSE_ARRAY: (
            encode.pose_array(STAMP, frame, PARTICLES),
            {"poses.1.position.y": 4, "poses.1.orientation.z": math.sin(-1.5)},
        ),
        wire.PARTICLE_CLOUD: (
            encode.particle_cloud(STAMP, frame, PARTICLES, [0.75, 0.25]),
            {"particles.1.weight": 0.25, "particles.0.pose.orientation.w": math.cos(0.25)},
        ),
        wire.DIAGNOSTIC_STATUS: (encode.status(ENTRY), {"message": "dégradé", "values.1.key": "rate"}),
        wire.DIAGNOSTIC_ARRAY: (
            encode.diagnostics(STAMP, [ENTRY._replace(name=frame), ENTRY]),
            {"status.0.name": frame, "status.1.values.0.value": "1"},
        ),
        wire.POINT_CLOUD: (
            encode.point_cloud(STAMP, frame, POINTS),
            {"width": 2, "point_step": 17, "row_step": 34, "fields.3.offset": 13, "fields.3.datatype": 5},
        ),
        wire.IMU: (
            encode.imu(STAMP, frame, None, (1, 2, 3), (4, 5, 6)),
            {"orientation_covariance.0": -1, "angular_velocity.y": 2, "linear_acceleration.z": 6},
        ),
        wire.FIX: (
            encode.fix(STAMP, frame, (48, 11, 500), np.diag([1, 2, 3]), status=-1),
            {"status.status": -1, "longitude": 11, "position_covariance.4": 2, "position_covariance_type": 3},
        ),
        wire.SCAN: (
            encode.scan(STAMP, frame, [1, math.inf, 3], -1, 0.5, 0.25, 8),
            {"angle_max": 0, "range_min": 0.25, "range_max": 8, "ranges.1": math.inf},
        ),
        wire.GRID: (
            encode.grid(STAMP, frame, GRID),
            {"info.width": 3, "info.height": 2, "info.origin.position.y": 2, "data.2": -1},
        ),
        wire.MARKER_ARRAY: (
            encode.markers(STAMP, frame, [4, 9], [(1, 2, 3), (4, 5, 6)]),
            {"markers.1.id": 9, "markers.1.pose.position.y": 5, "markers.1.color.a": 1},
        ),
    }


FRAMES = ["x" * length for length in range(9)]  # every alignment of what follows a name


def read(message, paths):
    def follow(value, path):
        for step in path.split("."):
            value = value[int(step)] if step.isdigit() else getattr(value, step)
        return value

    return {path: follow(message, path) for path in paths}


@pytest.mark.parametrize("message_type", examples())
def test_rosbags_reads_what_we_write_and_writes_the_same_bytes(message_type):
    for frame in FRAMES:
        data, expected = examples(frame)[message_type]
        message = wire.decode(data, message_type)
        assert read(message, expected) == pytest.approx(expected)
        assert wire.encode(message) == data


@pytest.mark.parametrize("message_type", examples())
def test_ros_reads_what_we_write_and_we_read_what_it_writes(message_type):
    serialization = pytest.importorskip("rclpy.serialization")
    package, _, name = message_type.split("/")
    pytest.importorskip(package)
    ros_type = getattr(importlib.import_module(f"{package}.msg"), name)
    for frame in FRAMES:
        data, expected = examples(frame)[message_type]
        message = serialization.deserialize_message(data, ros_type)
        assert read(message, expected) == pytest.approx(expected)
        assert wire.encode(wire.decode(serialization.serialize_message(message), message_type)) == data


def test_points_are_packed_field_after_field():
    cloud = wire.decode(encode.point_cloud(STAMP, "map", POINTS), wire.POINT_CLOUD)
    assert cloud.data.view("<f4,u1,<f8,<i4").tolist() == [(1.5, 1, 0.25, 7), (2.5, 0, 0.5, 8)]


def test_empty_collections_are_messages_too():
    for frame in FRAMES:
        assert wire.decode(encode.pose_array(0, frame, np.empty((0, 3))), wire.POSE_ARRAY).poses == []
        assert wire.decode(encode.point_cloud(0, frame, {"x": []}), wire.POINT_CLOUD).width == 0


@pytest.mark.parametrize(("stamp", "sent"), [(STAMP, STAMP), (-1, -1), (2**63, 2**31 * 10**9 - 1)])
def test_stamps_keep_every_nanosecond_and_stop_at_the_end_of_ros_time(stamp, sent):
    assert wire.stamp_of(wire.decode(encode.twist_stamped(stamp, "", SIX), wire.TWIST_STAMPED).header) == sent


def test_any_text_can_be_sent():
    entry = ENTRY._replace(message="a\0b\udc80")
    assert wire.decode(encode.status(entry), wire.DIAGNOSTIC_STATUS).message == "ab?"


def test_big_endian_messages_read_the_same():
    message = wire.decode(examples()[wire.POSE][0], wire.POSE)
    swapped = bytes(wire.typestore().serialize_cdr(message, wire.POSE, little_endian=False))
    assert_array_equal(wire.decode(swapped, wire.POSE).pose.covariance, COVARIANCE.ravel())


@pytest.mark.parametrize("message_type", examples())
def test_a_message_cut_short_is_malformed(message_type):
    data, _ = examples()[message_type]
    for length in range(len(data)):
        with pytest.raises(UnusableMessage, match=message_type) as refusal:
            wire.decode(data[:length], message_type)
        assert refusal.value.reason == "malformed"


@pytest.mark.parametrize("message_type", examples())
def test_huge_claimed_lengths_and_noise_never_give_more_than_arrived(message_type):
    data, _ = examples()[message_type]
    random = np.random.default_rng(0)
    patches = [b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\0"]
    for offset in range(0, len(data) - 3, 4):
        for patch in [*patches, random.bytes(4)]:
            try:
                message = wire.decode(data[:offset] + patch + data[offset + 4 :], message_type)
            except UnusableMessage:
                continue
            assert len(wire.encode(message)) <= len(data)


def pose_message(position, quaternion):
    return SimpleNamespace(
        position=SimpleNamespace(**dict(zip("xyz", position, strict=True))),
        orientation=SimpleNamespace(**dict(zip("xyzw", quaternion, strict=True))),
    )


def test_poses_and_transforms_are_read_with_unit_quaternions():
    assert wire.transform_of(pose_message((1, 2, 0), (0, 0, 1, 1))).planar == pytest.approx(
        (1, 2, math.pi / 2)
    )
    edge = wire.decode(examples()[wire.TF][0], wire.TF).transforms[1]
    assert_allclose(np.concatenate(wire.transform_of(edge.transform)), np.concatenate(POSE))


@pytest.mark.parametrize(
    ("position", "quaternion", "reason"),
    [
        ((math.nan, 0, 0), (0, 0, 0, 1), "not finite"),
        ((0, 0, 1e308), (0, 0, 0, 1), "not finite"),
        ((0, 0, 0), (0, 0, 0, 0), "invalid quaternion"),
        ((0, 0, 0), (0, math.nan, 0, 1), "invalid quaternion"),
        ((0, 0, 0), (0, math.inf, 0, 1), "invalid quaternion"),
    ],
)
def test_impossible_poses_are_refused(position, quaternion, reason):
    with pytest.raises(UnusableMessage) as refusal:
        wire.transform_of(pose_message(position, quaternion))
    assert refusal.value.reason == reason


def test_a_range_from_humble_is_read_although_it_has_no_variance():
    humble, name = get_typestore(Stores.ROS2_HUMBLE), "sensor_msgs/msg/Range"
    header = wire.decode(examples()[wire.SCAN][0], wire.SCAN).header
    data = bytes(humble.serialize_cdr(humble.types[name](header, 0, 0.5, 0.1, 4.0, 2.5), name))
    message = wire.decode(data, name)
    assert (message.range, message.variance) == (2.5, 0.0)
    with pytest.raises(UnusableMessage):
        wire.decode(data[:-1], name)


@pytest.mark.parametrize("length", range(9))
def test_one_edge_is_written_as_a_list_of_one_whatever_padding_its_names_need(length):
    edge = STAMP, "m" * length, "odom", POSE
    assert encode.edge(*edge) == encode.transforms([edge])
