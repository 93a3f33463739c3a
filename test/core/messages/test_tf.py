import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimator_nodes.clock import FOREVER, SECOND
from estimator_nodes.core.messages import tf
from estimator_nodes.core.messages.tf import TransformTree
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Transform


def at(x, y=0.0, yaw=0.0):
    return Transform.from_planar(x, y, yaw)


def driving(times):
    """A robot that goes 1 m/s, with a laser in front that looks left, and a camera behind."""
    tree = TransformTree()
    tree.add("base", "laser", 0, at(0.5, 0, math.pi / 2), static=True)
    tree.add("base", "camera", 0, at(-0.5), static=True)
    for time in times:
        tree.add("odom", "base", time * SECOND, at(time))
    return tree


def test_siblings_meet_at_their_common_ancestor_whatever_moves_above_it():
    tree = driving([1, 2])
    assert tree.lookup("laser", "camera", 99 * SECOND).planar == pytest.approx((0, 1, -math.pi / 2))
    assert tree.latest_stamp("laser", "camera") == FOREVER


@given(st.permutations([1, 2, 3, 5, 5]))
def test_it_interpolates_in_whatever_order_the_samples_came(times):
    tree = driving(times)
    assert tree.lookup("odom", "laser", 4 * SECOND).planar == pytest.approx((4.5, 0, math.pi / 2))
    assert tree.lookup("base", "odom").planar == pytest.approx((-5, 0, 0))


def test_it_does_not_extrapolate():
    tree = driving([1, 2])
    found = [tree.lookup("odom", "base", stamp) for stamp in (SECOND - 1, SECOND, 2 * SECOND, 2 * SECOND + 1)]
    assert found == [None, at(1), at(2), None]


def test_latest_means_the_newest_time_that_all_edges_have_reached():
    tree = driving([1, 5])
    tree.add("map", "odom", 3 * SECOND, at(0, 7))
    assert tree.latest_stamp("map", "camera") == 3 * SECOND
    assert tree.lookup("map", "base").planar == pytest.approx((3, 7, 0))


def test_unconnected_frames_have_no_transform_until_they_are_joined():
    tree = driving([1])
    assert tree.lookup("base", "gps") is tree.latest_stamp("base", "gps") is tree.parent_of("gps") is None
    assert tree.lookup("gps", "gps") == IDENTITY
    tree.add("/base", "/gps", 0, at(3), static=True)
    assert tree.lookup("base", "gps") == tree.lookup("/base", "/gps") == at(3)
    assert tree.parent_of("/gps") == "base"


def test_a_new_mount_or_parent_replaces_the_old():
    tree = driving([1])
    assert tree.lookup("base", "camera") == at(-0.5)
    tree.add("base", "camera", 0, at(2), static=True)
    assert tree.lookup("base", "camera") == at(2)
    tree.add("odom", "camera", SECOND, at(5))
    assert tree.lookup("base", "camera") == at(4)


@pytest.mark.parametrize(
    ("parent", "child"), [("laser", "odom"), ("base", "/base"), ("", "base"), ("a", "/")]
)
def test_loops_and_nameless_frames_are_refused_and_change_nothing(parent, child):
    tree = driving([1])
    with pytest.raises(UnusableMessage):
        tree.add(parent, child, SECOND, at(9))
    assert tree.lookup("odom", "camera") == at(0.5)


def test_history_is_bounded_in_time_and_in_samples(monkeypatch):
    tree = driving(range(100))
    assert (tree.lookup("odom", "base", 88 * SECOND), tree.lookup("odom", "base", 89 * SECOND)) == (
        None,
        at(89),
    )
    monkeypatch.setattr(tf, "MAX_SAMPLES", 3)
    tree = driving(range(5))
    assert (tree.lookup("odom", "base", SECOND), tree.lookup("odom", "base", 2 * SECOND)) == (None, at(2))


def test_stragglers_are_ignored():
    tree = driving([50, 1, 51, 2, 52])
    assert tree.lookup("odom", "base", 50 * SECOND) == at(50)
    assert tree.lookup("odom", "base", 2 * SECOND) is None


def test_one_stamp_from_the_far_future_does_not_block_an_edge():
    tree = driving([1, 1_000_000, 2, 3])
    assert tree.latest_stamp("odom", "base") == 3 * SECOND
    assert tree.lookup("odom", "base", 2 * SECOND) == at(2)


def test_a_flood_of_frames_pushes_out_the_stalest_but_no_mount():
    tree = driving([])
    for number in range(tf.MAX_FRAMES + 10):
        tree.add("camera", f"tag{number}", number, at(1))
        assert tree.lookup("base", f"tag{number}") == at(0.5)
    assert (tree.parent_of("tag0"), tree.parent_of("tag20")) == (None, "camera")


def test_static_frames_are_refused_once_there_is_no_room(monkeypatch):
    monkeypatch.setattr(tf, "MAX_FRAMES", 2)
    with pytest.raises(UnusableMessage, match="no room for gps"):
        driving([]).add("base", "gps", 0, at(0), static=True)


def test_a_time_jump_keeps_only_the_mounts():
    tree = driving([1])
    assert tree.lookup("odom", "base") == at(1)
    tree.forget_dynamic()
    assert (tree.lookup("odom", "base"), tree.lookup("base", "camera")) == (None, at(-0.5))


def test_an_edge_is_kept_in_full_only_from_the_first_lookup_through_it():
    tree = TransformTree()
    for child in ("wheel", "camera"):
        tree.add("base", child, SECOND, IDENTITY)
    tree.lookup("base", "camera")
    soon, later = SECOND + SECOND // 50, 2 * SECOND

    assert tree.can_do_without("base", "wheel", soon)
    assert not tree.can_do_without("base", "wheel", later)
    assert not tree.can_do_without("axle", "wheel", soon)
    assert not tree.can_do_without("base", "camera", soon)
