import numpy as np
from every_filter import assert_same
from hypothesis import given
from hypothesis import strategies as st
from model_checks import assert_motion_jacobian

from estimator_nodes.filters import kalman
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.particle import Particles
from estimator_nodes.models import PLANAR
from estimator_nodes.models.displacement import NO_STEP, Displacement
from estimator_nodes.models.planar_motion import MotionNoise, VelocityMotion

triples = st.tuples(*[st.floats(-3, 3)] * 3).map(np.array)
NOISE = np.array([[4.0, 1.0, 0.0], [1.0, 1.0, 0.5], [0.0, 0.5, 1.0]]) * 1e-3


@given(triples, triples)
def test_the_jacobian(pose, step):
    assert_motion_jacobian(Displacement(), pose, Gaussian(step, NOISE), 0.0)


@given(triples, st.lists(triples, min_size=1, max_size=5))
def test_one_summed_step_equals_the_steps_taken_in_turn(pose, velocities):
    motion, start = VelocityMotion(MotionNoise()), Gaussian(pose, NOISE)
    in_turn, step = start, NO_STEP
    for velocity in velocities:
        in_turn, step = (kalman.predict(belief, motion, velocity, 0.3) for belief in (in_turn, step))
    assert_same(kalman.predict(start, Displacement(), step), in_turn, space=PLANAR)


def test_samples_have_the_linearized_moments():
    pose, step = np.array([1.0, 2.0, 2.5]), Gaussian([1.0, 0.2, 0.6], NOISE)
    drawn = Displacement().sample(np.tile(pose, (50_000, 1)), step, 0.0, np.random.default_rng(0))
    mean, _, covariance = Displacement().linearize(pose, step, 0.0)
    found = Particles(drawn).moments(PLANAR)
    np.testing.assert_allclose(PLANAR.minus(found.mean, mean), 0, atol=1e-3)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-4)
