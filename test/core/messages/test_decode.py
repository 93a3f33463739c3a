"""Our own decoders, against rosbags'."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.core.messages.point_cloud import read_columns
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import Transform

STAMP, POSE = 1_700_000_000_123_456_789, Transform((1, 2, 3), (4, 5, 6, 7))
COLUMNS = {"x": np.float32([1, 2]), "intensity": np.uint8([3, 4]), "y": [5.0, 6.0], "id": np.int16([7, 8])}
SAMPLES = {
    wire.IMU: lambda frame: encode.imu(
        STAMP, frame, (1, 2, 3, 4), (5, 6, 7), (8, 9, 10), np.arange(27.0).reshape(3, 9)
    ),
    wire.ODOMETRY: lambda frame: encode.odometry(
        STAMP, frame, frame[1:], POSE, np.eye(6), np.arange(6.0), np.eye(6)
    ),
    wire.POSE: lambda frame: encode.pose(STAMP, frame, POSE, np.arange(36.0)),
    wire.TWIST_WITH_COVARIANCE: lambda frame: encode.twist_with_covariance(
        STAMP, frame, np.arange(6.0), np.arange(36.0)
    ),
    wire.TF: lambda frame: encode.transforms([(STAMP, frame, "a", POSE), (-5, "bc", frame, POSE)]),
    wire.POINT_CLOUD: lambda frame: encode.point_cloud(STAMP, frame, COLUMNS),
    wire.SCAN: lambda frame: encode.scan(STAMP, frame, [1.0, 2.0, 3.0], -1.0, 0.5, 0.1, 9.0),
}


def numbers(*parts):
    return tuple(getattr(part, axis) for part in parts for axis in "xyzw" if hasattr(part, axis))


def header(message):
    return wire.stamp_of(message.header), message.header.frame_id


def imu(m):
    parts = (
        (numbers(getattr(m, name)), tuple(getattr(m, f"{name}_covariance").tolist()))
        for name in ("orientation", "angular_velocity", "linear_acceleration")
    )
    return decode.Imu(*header(m), *(each for part in parts for each in part))


def where(m):
    return numbers(m.pose.pose.position, m.pose.pose.orientation), tuple(m.pose.covariance.tolist())


def how_fast(m):
    return numbers(m.twist.twist.linear, m.twist.twist.angular), tuple(m.twist.covariance.tolist())


def edges(m):
    return [
        decode.Edge(*header(e), e.child_frame_id, numbers(e.transform.translation, e.transform.rotation))
        for e in m.transforms
    ]


def cloud(m):
    fields = tuple((field.name, field.offset, field.datatype) for field in m.fields)
    sizes = (m.height, m.width), (m.row_step, m.point_step)
    return decode.PointCloud(*header(m), *sizes, fields, m.is_bigendian, m.data.tobytes())


def ranges(m):
    angles, times = (m.angle_min, m.angle_max, m.angle_increment), (m.time_increment, m.scan_time)
    return decode.Ranges(*header(m), *angles, *times, m.range_min, m.range_max, m.ranges)


FROM_ROSBAGS = {
    wire.IMU: imu,
    wire.ODOMETRY: lambda m: decode.Odometry(*header(m), m.child_frame_id, *where(m), *how_fast(m)),
    wire.POSE: lambda m: decode.Odometry(*header(m), "", *where(m), (), ()),
    wire.TWIST_WITH_COVARIANCE: lambda m: decode.Odometry(
        header(m)[0], "", header(m)[1], (), (), *how_fast(m)
    ),
    wire.TF: edges,
    wire.POINT_CLOUD: cloud,
    wire.SCAN: ranges,
}
every_type = pytest.mark.parametrize("kind", decode.READERS)


def text_of(message):
    """Unlike the numbers themselves, their text is equal even for NaN."""
    if isinstance(message, decode.PointCloud):
        message.data = bytes(message.data)
    if isinstance(message, decode.Ranges):
        message.ranges = message.ranges.tolist()
    return repr(message)


@every_type
@given(frame=st.text("ab/é", max_size=17), little_endian=st.booleans())
def test_it_reads_what_rosbags_writes_in_either_byte_order(kind, frame, little_endian):
    message = wire.decode(SAMPLES[kind](frame), kind)
    data = bytes(wire.typestore().serialize_cdr(message, kind, little_endian=little_endian))
    assert text_of(decode.directly(data, kind)) == text_of(FROM_ROSBAGS[kind](message))


@every_type
def test_a_message_cut_anywhere_or_of_another_type_is_malformed(kind):
    data = SAMPLES[kind]("link")
    others = [sample("link") for other, sample in SAMPLES.items() if other != kind]
    for wrong in (*(data[:length] for length in range(len(data))), data + bytes(8), *others):
        with pytest.raises(UnusableMessage, match="not a valid"):
            decode.directly(wrong, kind)


@every_type
@settings(max_examples=200)
@given(changes=st.lists(st.tuples(st.integers(0, 150), st.integers(0, 255)), min_size=1, max_size=3))
def test_a_damaged_message_is_refused_or_read_as_rosbags_reads_it(kind, changes):
    damaged = bytearray(SAMPLES[kind]("link"))
    for place, value in changes:
        damaged[place % len(damaged)] = value
    ours, theirs = (attempt(read, bytes(damaged), kind) for read in (decode.directly, wire.decode))
    assert theirs is None or text_of(ours) == text_of(FROM_ROSBAGS[kind](theirs))


def attempt(read, data, kind):
    try:
        return read(data, kind)
    except UnusableMessage:
        return None


def test_a_clouds_wanted_columns_are_read_whatever_their_types():
    message = decode.directly(SAMPLES[wire.POINT_CLOUD]("link"), wire.POINT_CLOUD)
    assert read_columns(message, ("id", "x", "y", "z")) == {"x": (1, 2), "y": (5, 6), "id": (7, 8)}


@pytest.mark.parametrize(
    "fault",
    [
        {"shape": (1, 3)},
        {"strides": (0, 2)},
        {"fields": (("x", 0, 9),)},
        {"fields": (("x", 0, 8), ("y", 4, 8))},
        {"fields": (("x", 2**32 - 1, 7),)},
    ],
)
def test_a_cloud_whose_layout_does_not_fit_its_data_is_malformed(fault):
    message = decode.directly(SAMPLES[wire.POINT_CLOUD]("link"), wire.POINT_CLOUD)
    with pytest.raises(UnusableMessage, match="do not match"):
        read_columns(replace(message, **fault), ("x", "y"))
