import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import assert_motion_jacobian, assert_sensor_jacobian

from estimator_nodes.filters import rotation
from estimator_nodes.filters.space import Space
from estimator_nodes.models.constant_acceleration import ConstantAcceleration
from estimator_nodes.models.geodesy import Geodetic, Georeference, Projection, Zone
from estimator_nodes.models.inertial_motion import InertialMotion, imu_sample
from estimator_nodes.models.motion_sensors import Accelerometer, TwistSensor
from estimator_nodes.models.planar_motion import CALIBRATIONS
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.models.transform import Transform
from estimator_nodes.models.vectors import IN_PLANE, KINEMATIC

BIASES = ("gx", "gy", "gz", "bx", "by", "bz")
FULL = Space(KINEMATIC + BIASES + CALIBRATIONS, rotation="roll")
LEVEL = Space(IN_PLANE + BIASES + CALIBRATIONS, angles=["yaw"])
seeds = st.integers(0, 2**32)


def random_state(space, rng):
    state = rng.uniform(-1.5, 1.5, len(space))
    state[[space.index(name) for name in CALIBRATIONS[:2] if name in space]] = rng.uniform(0.8, 1.2)
    return state


def random_pose(rng):
    return Transform.from_rpy(rng.normal(size=3), rng.uniform(-3, 3, 3))


@pytest.mark.parametrize("space", [FULL, LEVEL])
@settings(max_examples=15)
@given(seeds, st.sampled_from([1e-4, 0.02, 0.7]))
def test_motion_jacobians_match_numerical_ones(space, seed, dt):
    rng = np.random.default_rng(seed)
    state = random_state(space, rng)
    steered = ConstantAcceleration(space, np.eye(len(space)), (True, False, False), scales_with_speed=True)
    assert_motion_jacobian(steered, state, rng.normal(size=6), dt)
    sample = imu_sample(rng.normal(size=3), 5 * rng.normal(size=3), random_pose(rng))
    assert_motion_jacobian(InertialMotion(space, 0.01, 0.1, BIASES), state, sample, dt)


@pytest.mark.parametrize("space", [FULL, LEVEL, PLANAR])
@settings(max_examples=15)
@given(seeds, st.sets(st.integers(0, 5), min_size=1))
def test_sensor_jacobians_match_numerical_ones(space, seed, axes):
    rng, axes = np.random.default_rng(seed), tuple(sorted(axes))
    state, noise, mount = random_state(space, rng), np.eye(len(axes)), random_pose(rng)
    seen = Transform.from_rpy((1, 2, 3), rng.uniform(-0.5, 0.5, 3))
    pose = PoseSensor(space, seen, axes, noise, mount.rotation, 0.3, mount.translation, "gx")
    assert_sensor_jacobian(pose, state)
    assert_sensor_jacobian(TwistSensor(space, axes, noise, mount, BIASES[:3], CALIBRATIONS), state)
    assert_sensor_jacobian(Accelerometer(space, (0, 1, 2), np.eye(3), mount, BIASES[3:], 9.8), state)


@pytest.mark.parametrize("pitch", [0.0, 1.0, math.pi / 2, 2.5])
def test_a_heading_is_measured_at_any_pitch(pitch):
    state = np.zeros(len(FULL))
    state[3:6] = rotation.log(Transform.from_rpy((0, 0, 0), (0, pitch, 0.9)).rotation)
    sensor = PoseSensor(FULL, Transform.from_planar(0, 0, 0.7), (5,), np.eye(1))
    assert sensor.measure(state) == pytest.approx([0.2])


def test_an_imu_away_from_the_axis_of_a_spin_does_not_move_the_robot():
    model, state = InertialMotion(FULL, 0.01, 0.1), np.zeros(len(FULL))
    for step in range(500):
        rate = 0.002 * (step + 0.5)  # spinning up at 1 rad/s², 1 m from the axis
        sample = imu_sample((0, 0, rate), (-(rate**2), 1.0, 9.80665), Transform.from_planar(1, 0, 0))
        state = model.move(state, sample, 0.002)
    assert state[:6] == pytest.approx([0, 0, 0, 0, 0, 0.5], abs=2e-3)


def test_utm_keeps_its_hemisphere_across_the_equator():
    projection = Projection.utm(Zone.around(Geodetic(1e-5, 9.0)))
    assert projection.project(Geodetic(-1e-5, 9.0)) == pytest.approx((500_000, -1.105, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("place", "number"), [((34, -84.1), 16), ((60, 5), 32), ((78, 15), 33), ((78, 8), 31), ((0, 180), 1)]
)
def test_utm_zones_are_the_standard_ones(place, number):
    assert Zone.around(Geodetic(*place)).number == number


def test_a_datums_yaw_is_that_of_the_x_axis_from_east():
    facing_north = Georeference.at_datum(Geodetic(0.0, 10.0), math.pi / 2)
    assert facing_north.to_world(Geodetic(0.001, 10.0))[:2] == pytest.approx((110.574, 0), abs=1e-3)
