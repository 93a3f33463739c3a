import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from transforms3d import affines, euler, quaternions

from estimator_nodes.models.transform import IDENTITY, Transform

vectors = st.tuples(*[st.floats(-100, 100)] * 3)
angles = st.tuples(*[st.floats(-math.pi, math.pi)] * 3)
transforms = st.builds(Transform.from_rpy, vectors, angles)


def homogeneous(transform):
    x, y, z, w = transform.rotation
    return affines.compose(transform.translation, quaternions.quat2mat([w, x, y, z]), np.ones(3))


@given(angles)
def test_angles_and_quaternions_follow_the_conventions_of_transforms3d(rpy):
    transform = Transform.from_rpy((0, 0, 0), rpy)
    assert_allclose(np.roll(transform.rotation, 1), euler.euler2quat(*rpy, "sxyz"), atol=1e-12)
    assert_allclose(transform.matrix, euler.euler2mat(*rpy, "sxyz"), atol=1e-12)


@given(transforms, transforms, vectors)
def test_transforms_act_like_their_matrices(a, b, point):
    assert_allclose(homogeneous(a @ b), homogeneous(a) @ homogeneous(b), atol=1e-9)
    assert_allclose(homogeneous(a.inverse()), np.linalg.inv(homogeneous(a)), atol=1e-9)
    assert_allclose(a.apply(point), (homogeneous(a) @ [*point, 1])[:3], atol=1e-9)


@pytest.mark.parametrize("pitch", [0.3, -1.2, 2.5, math.pi / 2, -math.pi / 2, math.pi / 2 - 1e-9])
def test_angles_give_back_the_rotation_even_pointing_straight_up(pitch):
    transform = Transform.from_rpy((0, 0, 0), (0.7, pitch, -2.0))
    assert_allclose(euler.euler2mat(*transform.rpy), transform.matrix, atol=1e-7)


def test_a_planar_pose_comes_back_wrapped():
    assert Transform.from_planar(1, 2, 4.0).planar == pytest.approx((1, 2, 4.0 - math.tau))


def test_interpolation_turns_evenly_and_the_short_way_round():
    start, end = Transform.from_planar(0, 0, 2.0), Transform.from_planar(4, 8, -2.0)
    assert start.interpolate(end, 0.25).planar == pytest.approx((1, 2, 2.0 + (math.tau - 4) / 4))


@given(transforms, transforms, st.floats(0, 1))
def test_interpolation_keeps_its_ends_and_a_unit_quaternion(a, b, share):
    assert_allclose(homogeneous(a.interpolate(b, 0)), homogeneous(a), atol=1e-9)
    assert_allclose(homogeneous(a.interpolate(b, 1)), homogeneous(b), atol=1e-9)
    assert math.hypot(*a.interpolate(b, share).rotation) == pytest.approx(1)


def test_the_two_signs_of_a_quaternion_are_one_rotation():
    assert IDENTITY.interpolate(Transform((0, 0, 0), (0, 0, 0, -1)), 0.5) == IDENTITY
