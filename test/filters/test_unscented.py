import math

import numpy as np
import pytest
from every_filter import WIDE_POINTS, assert_same, gaussian_filters
from model_checks import assert_covariance
from pytest import approx
from scipy.spatial.transform import Rotation

from estimator_nodes import filters as f

HEADING = f.Space(["yaw"], angles=["yaw"])
BODY = f.Space(["x", "y", "z", "roll", "pitch", "yaw", *(f"rate{n}" for n in range(9))], rotation="roll")
METHODS = [f.UnscentedTransform(), WIDE_POINTS]


@pytest.mark.parametrize("name", gaussian_filters())
def test_angles_are_averaged_the_short_way_round(name):
    chosen, compass = gaussian_filters()[name], f.LinearSensor(1.0, 0.04, HEADING, HEADING)
    belief, seen = chosen.update(
        chosen.start(f.Gaussian([math.pi - 0.1], 0.04), HEADING), compass, 0.3 - math.pi
    )
    assert seen.residual == approx([0.4])
    assert_same(chosen.moments(belief, HEADING), f.Gaussian([0.1 - math.pi], 0.02))


class Circling(f.MotionModel):
    space = BODY

    def move_each(self, states, control, dt):
        moved, attitudes = states.copy(), Rotation.from_rotvec(states[:, 3:6])
        moved[:, :3] += attitudes.apply([0.5 * dt, 0.0, 0.0])
        moved[:, 3:6] = (attitudes * Rotation.from_rotvec([0.0, 0.0, 0.1 * dt])).as_rotvec()
        return moved

    def move(self, state, control, dt):
        return self.move_each(state[None], control, dt)[0]

    def noise_covariance(self, state, control, dt):
        return 0.05 * dt * np.eye(15)


class Attitude(f.SensorModel):
    space, measurement_space = BODY, f.Space(["roll", "pitch", "yaw"], rotation="roll")

    def measure(self, state):
        return state[3:6]

    def noise_covariance(self, state):
        return 1e-4 * np.eye(3)


@pytest.mark.parametrize("method", METHODS)
def test_an_attitude_unobserved_for_ten_minutes_neither_flips_nor_resists_its_first_measurement(method):
    belief = f.Gaussian(np.zeros(15), 1e-9 * np.eye(15))
    for second in range(2, 602, 2):
        before, belief = belief, f.unscented.predict(belief, Circling(), dt=2.0, method=method)
        turned = Attitude.measurement_space.minus(belief.mean[3:6], [0.0, 0.0, 0.1 * second])
        assert np.abs(turned).max() < 1e-6
        assert 0.5 < np.linalg.norm(belief.mean[:3] - before.mean[:3]) < 1.001
    assert_covariance(belief.covariance)
    assert belief.covariance.diagonal()[3:6] == approx([30.0] * 3, rel=1e-4)
    z = np.array([0.1, -1.5, 2.0])
    belief, _ = f.unscented.update(belief, Attitude(), z, method=method)
    assert np.abs(Attitude.measurement_space.minus(belief.mean[3:6], z)).max() < 1e-3
    assert_covariance(belief.covariance)


@pytest.mark.parametrize("name", ["iekf", "ukf", "wide ukf", "iukf", "eif", "uif"])
def test_two_equally_sure_attitudes_meet_half_way_even_past_a_half_turn(name):
    chosen, start = gaussian_filters()[name], Rotation.from_rotvec([0.0, 3.1, 0.3])
    prior = f.Gaussian(np.r_[np.zeros(3), start.as_rotvec(), np.zeros(9)], 1e-4 * np.eye(15))
    turn = np.array([0.02, 0.08, -0.04])
    z = (Rotation.from_rotvec(turn) * start).as_rotvec()
    found = chosen.moments(chosen.update(chosen.start(prior, BODY), Attitude(), z)[0], BODY)
    assert (Rotation.from_rotvec(found.mean[3:6]) * start.inv()).as_rotvec() == approx(turn / 2, abs=1e-4)


class Square(f.SensorModel):
    def measure(self, state):
        return state**2

    def noise_covariance(self, state):
        return 0.0


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        (f.UnscentedTransform(), 1e-6),
        (f.UnscentedTransform(1.0, 2.0, 0.0), 1e-12),
        (f.MonteCarlo(20_000, np.random.default_rng(0)), 0.03),
    ],
)
def test_the_joint_moments_of_a_square_are_the_exact_ones(method, tolerance):
    joint = f.general.joint_moments(f.Gaussian([1.0], 4.0), Square(), method)
    assert [part.item() for part in joint] == approx([1 + 4, 4 * 4 + 2 * 4**2, 2 * 4], rel=tolerance)


class Growth(f.NonAdditiveMotion):
    def move_with_noise(self, state, control, dt, noise):
        return state * np.exp(noise)

    def source_covariance(self, control, dt):
        return 0.04 * dt


class Gain(f.NonAdditiveSensor):
    def measure_with_noise(self, state, noise):
        return state * np.exp(noise)

    def source_covariance(self):
        return 0.04


def test_noise_that_is_not_additive_goes_through_the_function_itself():
    prior = f.Gaussian([10.0], 0.01)
    mean = 10 * math.exp(0.02)  # of a log-normal
    variance = 100.01 * math.exp(0.08) - mean**2
    moved, seen = f.unscented.predict(prior, Growth()), f.general.joint_moments(prior, Gain(), METHODS[0])
    drawn = f.Particles(
        Growth().sample(np.full((5000, 1), 10.0), None, 1.0, np.random.default_rng(0))
    ).moments()
    for found in (moved, f.Gaussian(*seen[:2]), drawn):
        assert found.mean == approx([mean], abs=0.06 if found is drawn else 0.005)
        assert found.covariance.item() == approx(variance, rel=0.05)


def test_the_ekf_linearizes_in_the_noise_too():
    prior = f.Gaussian([10.0], 0.01)
    assert_same(f.kalman.predict(prior, Growth()), f.Gaussian([10.0], 4.01))
    assert f.kalman.update(prior, Gain(), 10.0)[1].covariance.item() == approx(4.01)


def test_a_variable_known_exactly_stays_so():
    prior, motion = (
        f.Gaussian([1.0, 2.0], np.diag([0.0, 1.0])),
        f.LinearMotion([[1, 0], [3, 1]], np.zeros((2, 2))),
    )
    assert_same(f.unscented.predict(prior, motion), f.Gaussian([1.0, 5.0], prior.covariance))


def test_no_choice_of_weights_gives_a_negative_variance():
    method = f.UnscentedTransform(alpha=1.0, kappa=-0.9, beta=0.0)
    assert f.general.joint_moments(f.Gaussian([0.0], 1.0), Square(), method).covariance.item() > -1e-12
    with pytest.raises(ValueError, match="kappa above -1"):
        f.unscented.update(f.Gaussian([0.0], 1.0), Square(), 1.0, method=f.UnscentedTransform(kappa=-1.0))


class Saturating(f.SensorModel):
    def measure(self, state):
        return np.arctan(state)

    def noise_covariance(self, state):
        return 0.01


@pytest.mark.parametrize("start", [1.0, 2.0, 3.0, 6.0])
def test_iteration_finds_the_map_estimate_where_full_steps_would_swing_about_it(start):
    states = np.linspace(-10, 10, 200_001)
    best = states[((states - start) ** 2 / 25 + np.arctan(states) ** 2 / 0.01).argmin()]
    assert f.iterated.update(f.Gaussian([start], 25.0), Saturating(), 0.0)[0].mean == approx([best], abs=1e-3)
