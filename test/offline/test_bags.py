import shutil
import sqlite3
import struct

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.convert.converter import default_message
from rosbags.typesys import Stores, get_typestore

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.errors import InputError
from estimator_nodes.offline.bags import Bag, BagWriter

STRING = "std_msgs/msg/String"
MCAP, SQLITE = rosbag2.StoragePlugin.MCAP, rosbag2.StoragePlugin.SQLITE3
Mode = rosbag2.CompressionMode


def chatter(count=600):
    """A minute of messages that do not compress away."""
    random = np.random.default_rng(1)
    text = wire.typestore().types[STRING]
    stamps = (100 * SECOND + n * SECOND // 10 for n in range(count))
    return [(now, "/chatter", STRING, wire.encode(text(random.bytes(500).hex()))) for now in stamps]


def write_ros2(path, messages, storage, mode=None):
    writer = rosbag2.Writer(path, version=8, storage_plugin=storage)
    if mode:
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/chatter", STRING, typestore=wire.typestore())
        for now, _, _, data in messages:
            writer.write(connection, now, data)
    return next(each for each in path.iterdir() if each.name != "metadata.yaml")


def write_ros1(path, messages, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(compression)
    with writer:
        connection = writer.add_connection("chatter", STRING, typestore=get_typestore(Stores.ROS1_NOETIC))
        for now, _, _, data in messages:
            writer.write(connection, now, wire.typestore().cdr_to_ros1(data, STRING))
    return path


FORMATS = {
    "mcap": lambda path, messages: write_ros2(path, messages, MCAP),
    "mcap, chunks compressed": lambda path, messages: write_ros2(path, messages, MCAP, Mode.STORAGE),
    "mcap, file compressed": lambda path, messages: write_ros2(path, messages, MCAP, Mode.FILE),
    "sqlite": lambda path, messages: write_ros2(path, messages, SQLITE),
    "sqlite, messages compressed": lambda path, messages: write_ros2(path, messages, SQLITE, Mode.MESSAGE),
    "sqlite, file compressed": lambda path, messages: write_ros2(path, messages, SQLITE, Mode.FILE),
    "ros 1": write_ros1,
    "ros 1, lz4": lambda path, messages: write_ros1(path, messages, rosbag1.Writer.CompressionFormat.LZ4),
}


def read(path, **choice):
    with Bag(path) as bag:
        return list(bag.messages(**choice)), bag


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_every_format_gives_the_same_messages_as_a_folder_or_a_bare_file(tmp_path, write):
    messages = chatter(50)
    file = write(tmp_path / "bag", messages)
    for path in (tmp_path / "bag", file):
        found, bag = read(path)
        assert found == messages
        assert (bag.start, bag.end, bag.damage) == (messages[0][0], messages[-1][0], [])
    assert read(file, start=messages[10][0], stop=messages[20][0])[0] == messages[10:20]
    assert read(file, topics=["/other"])[0] == []


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_a_cut_off_bag_gives_what_is_left_and_names_its_last_stamp(tmp_path, write):
    messages = chatter()
    file = write(tmp_path / "bag", messages)
    file.write_bytes(file.read_bytes()[: int(0.7 * file.stat().st_size)])
    if file != tmp_path / "bag":
        (file.parent / "metadata.yaml").unlink()
    found, bag = read(tmp_path / "bag")
    assert len(found) > 0.4 * len(messages)
    assert found == messages[: len(found)]
    (damage,) = bag.damage
    assert str(file) in damage
    assert f"{found[-1][0] / SECOND:.3f}" in damage


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_a_bag_with_nothing_readable_is_refused_by_name(tmp_path, write):
    file = write(tmp_path / "bag", chatter(50))
    file.write_bytes(file.read_bytes()[:60])
    with pytest.raises(InputError, match=r"bag.* (is damaged.*repair it with|is not a bag)"):
        Bag(tmp_path / "bag")


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_random_damage_gives_messages_or_a_refusal(tmp_path, write):
    file = write(tmp_path / "bag", chatter(8))
    sound, random, outcomes = file.read_bytes(), np.random.default_rng(2), []
    for _ in range(15):
        damaged = np.frombuffer(sound, np.uint8).copy()
        damaged[random.integers(len(sound), size=4)] = random.integers(256, size=4)
        file.write_bytes(damaged.tobytes())
        try:
            outcomes.append(len(read(file)[0]))
        except InputError as error:
            assert str(file) in str(error)
    assert all(count <= 8 for count in outcomes)


def test_messages_still_in_the_log_of_a_killed_recorder_are_read(tmp_path):
    messages = chatter(20)
    file = write_ros2(tmp_path / "bag", messages[:10], SQLITE)
    recorder = sqlite3.connect(file)
    recorder.execute("PRAGMA journal_mode = WAL")
    rows = [(now, data) for now, _, _, data in messages[10:]]
    recorder.executemany("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)", rows)
    recorder.commit()
    shutil.copytree(tmp_path / "bag", tmp_path / "killed")
    recorder.close()
    assert read(tmp_path / "killed")[0] == messages


def test_an_mcap_file_with_no_index_is_read_in_full_even_out_of_order(tmp_path):
    def record(kind, *parts):
        body = b"".join(struct.pack("<I", len(x)) + x.encode() if isinstance(x, str) else x for x in parts)
        return struct.pack("<BQ", kind, len(body)) + body

    first, second, third = chatter(3)
    records = [record(1, "ros2", ""), record(3, b"\1\0", STRING, "ros2msg", "string data")]
    records.append(record(4, b"\1\0\1\0", "/chatter", "cdr", ""))
    for now, _, _, data in (first, third, second):
        records.append(record(5, struct.pack("<HIQQ", 1, 0, now, now), data))
    magic = b"\x89MCAP0\r\n"
    (tmp_path / "fast.mcap").write_bytes(
        b"".join([magic, *records, record(15, bytes(4)), record(2, bytes(20)), magic])
    )
    found, bag = read(tmp_path / "fast.mcap")
    assert (sorted(found), bag.damage) == ([first, second, third], [])


def test_split_files_are_read_in_order_of_time_and_a_missing_one_is_named(tmp_path):
    messages = chatter(30)
    (tmp_path / "split").mkdir()
    for name, part in (("bag_9", messages[:10]), ("bag_10", messages[10::2]), ("bag_11", messages[11::2])):
        shutil.copy(write_ros2(tmp_path / name, part, MCAP), tmp_path / "split")
    (tmp_path / "split" / "metadata.yaml").write_text("relative_file_paths:\n- bag_8.mcap\n- bag_9.mcap\n")
    found, bag = read(tmp_path / "split")
    assert found == messages
    assert ["bag_8.mcap, which is missing" in text for text in bag.damage] == [True]


def test_unknown_types_and_missing_metadata_are_noted(tmp_path):
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/own", "my_msgs/msg/Own", msgdef="int8 a", rihs01="RIHS01_0")
        writer.write(connection, 5, b"\0\1\0\0\7")
    (tmp_path / "bag" / "metadata.yaml").unlink()
    found, bag = read(tmp_path / "bag")
    assert len(found) == 1
    assert "no metadata.yaml" in bag.notes[0]
    assert "/own (my_msgs/msg/Own)" in bag.notes[1]


def test_ros_1_markers_gain_the_fields_of_ros_2(tmp_path):
    noetic = get_typestore(Stores.ROS1_NOETIC)
    marker = default_message(noetic, "visualization_msgs/msg/Marker")
    marker.id, marker.pose.position.x, marker.text = 7, 2.5, "tag"
    with rosbag1.Writer(tmp_path / "old.bag") as writer:
        data = noetic.serialize_ros1(noetic.types[wire.MARKER_ARRAY]([marker]), wire.MARKER_ARRAY)
        writer.write(writer.add_connection("/tags", wire.MARKER_ARRAY, typestore=noetic), 5, data)
    ((_, _, message_type, data),), _ = read(tmp_path / "old.bag")
    (marker,) = wire.decode(data, message_type).markers
    assert (marker.id, marker.pose.position.x, marker.text) == (7, 2.5, "tag")


def test_what_is_not_a_bag_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    for name, complaint in (
        ("absent", "does not exist"),
        ("notes.txt", "is not a bag"),
        ("", "holds no .mcap"),
    ):
        with pytest.raises(InputError, match=complaint):
            Bag(tmp_path / name)


def test_a_written_bag_opens_in_rosbags_and_a_failed_one_leaves_nothing(tmp_path):
    messages = chatter(5)
    with BagWriter(tmp_path / "whole", latched=["/chatter"]) as writer:
        writer.write_all(messages)
    with rosbag2.Reader(tmp_path / "whole") as reader:
        assert [data for _, _, data in reader.messages()] == [data for *_, data in messages]
        assert reader.connections[0].ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / "half") as writer:
        writer.write_all(messages)
        raise KeyboardInterrupt
    assert [path.name for path in tmp_path.iterdir()] == ["whole"]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("mcap_talker", 20),
        ("sqlite3_talker", 20),
        ("mcap_split", 6074),
        ("sqlite3_split", 6074),
        ("empty", 0),
    ],
)
def test_the_bags_of_rosbag2_read_in_full(recordings, name, count):
    found, bag = read(recordings / "formats" / name)
    assert (len(found), len(bag), bag.damage) == (count, count, [])
    assert found == sorted(found, key=lambda message: message[0])


def test_a_real_ros_1_bag_decodes_as_ros_2(recordings):
    found, _ = read(recordings / "husky" / "test2.bag", topics=["/imu/data"])
    gravity = [wire.decode(data, kind).linear_acceleration.z for _, _, kind, data in found]
    assert np.median(gravity) == pytest.approx(9.8, abs=0.5)


@pytest.mark.parametrize("storage", [MCAP, SQLITE])
def test_a_definition_of_unknown_encoding_is_no_damage(tmp_path, storage):
    messages = chatter(50)
    file = write_ros2(tmp_path / "bag", messages, storage)
    file.write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
    found, bag = read(tmp_path / "bag")
    assert (found, bag.damage) == (messages, [])
