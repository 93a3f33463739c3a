import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_checks import assert_motion_jacobian

from estimator_nodes.filters import kalman
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models import poses
from estimator_nodes.models.planar_motion import CALIBRATIONS, MotionNoise, VelocityMotion

NOISE = MotionNoise(position_drift=0.01, heading_drift=0.01)
KNOWN = Gaussian([1.0, 2.0, 3.0], np.zeros((3, 3)))
triples = st.tuples(*[st.floats(-3, 3)] * 3)


@pytest.mark.parametrize("extras", [(), CALIBRATIONS, ("range_scale", "turn_bias")])
@pytest.mark.parametrize("control", [(1.0, 0.0), (0.0, 0.0), (-0.5, 2.0), (0.3, 0.4, -1.0)])
def test_the_jacobian_is_the_numerical_one(extras, control):
    model = VelocityMotion(NOISE, poses.PLANAR.extended(extras))
    assert_motion_jacobian(
        model, np.array([1.0, -2.0, 3.1, 1.1, 0.9, 0.02][: len(model.space)]), control, 0.7
    )


def test_a_steady_turn_closes_its_circle():
    half_way = VelocityMotion(NOISE).move(np.zeros(3), (1.0, 0.5), 2 * np.pi)
    np.testing.assert_allclose(np.abs(half_way), [0, 4, np.pi], atol=1e-12)


@pytest.mark.parametrize("control", [(1.0, 0.0), (0.5, 0.2), (0.0, 1.0), (0.0, 0.5, 0.0)])
def test_noise_does_not_depend_on_the_message_rate(control):
    def after_two_seconds(rate):
        belief = KNOWN
        for _ in range(2 * rate):
            belief = kalman.predict(belief, VelocityMotion(NOISE), control, 1 / rate)
        return belief

    slow, fast = after_two_seconds(2), after_two_seconds(200)
    np.testing.assert_allclose(slow.mean, fast.mean, atol=1e-9)
    np.testing.assert_allclose(slow.covariance, fast.covariance, atol=0.005 * fast.covariance.max())


def test_samples_have_the_linearized_moments():
    model, control = VelocityMotion(NOISE), (1.0, 0.3)
    expected = kalman.predict(KNOWN, model, control, 1.0)
    samples = model.sample(np.tile(KNOWN.mean, (20_000, 1)), control, 1.0, np.random.default_rng(0))
    errors = model.space.minus(samples, expected.mean)
    np.testing.assert_allclose(errors.T @ errors / len(errors), expected.covariance, atol=1e-4)


def test_a_state_that_is_not_planar_is_refused():
    with pytest.raises(ValueError, match="starts with x, y, yaw"):
        VelocityMotion(NOISE, poses.Space(("yaw", "x", "y")))


@given(triples, triples)
def test_steps_and_arcs_invert(pose, travel):
    step = poses.between(pose, poses.compose(pose, poses.arc(*travel)))
    np.testing.assert_allclose(poses.travel_of(step), travel, atol=1e-9)
