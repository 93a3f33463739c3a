"""On a linear system there is one right answer, and every filter must give it."""

import numpy as np
import pytest
from every_filter import assert_same, gaussian_filters, histogram_filter, particle_filter, run
from hypothesis import given, settings
from hypothesis import strategies as st

from estimator_nodes import filters as f


def covariance(rng, size):
    root = rng.normal(size=(size, size))
    return 0.3 * root @ root.T + 0.2 * np.eye(size)


def system(seed, size, measured, length=3):
    rng = np.random.default_rng(seed)
    transition = np.eye(size) + 0.2 * rng.normal(size=(size, size))
    motion = f.LinearMotion(transition, covariance(rng, size), rng.normal(size=(size, 2)))
    sensor = f.LinearSensor(rng.normal(size=(measured, size)), covariance(rng, measured))
    prior = f.Gaussian(rng.normal(size=size), covariance(rng, size))
    state, steps = prior.sample(1, rng), []
    for control in rng.normal(size=(length, 2)):
        state = motion.sample(state, control, 1.0, rng)
        z = f.Gaussian(sensor.measure(state[0]), sensor.noise).sample(1, rng)[0]
        steps.append((motion, control, sensor, z))
    return prior, steps


systems = st.builds(system, st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 4))


def kalman_by_the_book(prior, steps):
    x, P = prior.mean, prior.covariance
    for motion, u, sensor, z in steps:
        A, C = motion.transition, sensor.observation
        x, P = A @ x + motion.control_matrix @ u, A @ P @ A.T + motion.noise
        K = P @ C.T @ np.linalg.inv(C @ P @ C.T + sensor.noise)
        x, P = x + K @ (z - C @ x), P - K @ C @ P
    return f.Gaussian(x, P)


@pytest.mark.parametrize("name", gaussian_filters())
@settings(max_examples=20)
@given(systems)
def test_every_gaussian_filter_is_the_kalman_filter(name, problem):
    assert_same(run(gaussian_filters()[name], *problem), kalman_by_the_book(*problem))


@given(systems)
def test_both_forms_of_the_gain_give_the_update(problem):
    prior, [(_, _, sensor, z), *_] = problem
    posterior, seen = f.kalman.update(prior, sensor, z)
    joint = f.general.joint_moments(prior, sensor, f.UnscentedTransform())
    from_prior = joint.cross_covariance @ np.linalg.inv(joint.covariance)
    from_posterior = posterior.covariance @ sensor.observation.T @ np.linalg.inv(sensor.noise)
    np.testing.assert_allclose(from_prior, from_posterior, atol=1e-8)
    np.testing.assert_allclose(prior.mean + from_posterior @ seen.residual, posterior.mean, atol=1e-8)


def error_of(chosen, problem):
    """In standard deviations for the mean, and as a share for the covariance."""
    found, exact = run(chosen, *problem), kalman_by_the_book(*problem)
    sigmas = np.sqrt(exact.covariance.diagonal())
    errors = (
        (found.mean - exact.mean) / sigmas,
        (found.covariance - exact.covariance) / np.outer(sigmas, sigmas),
    )
    return max(np.abs(error).max() for error in errors)


@pytest.mark.parametrize(
    ("make", "rough", "fine"),
    [
        (lambda count, _: particle_filter(count), 100, 40_000),
        (lambda side, n: histogram_filter([side] * n), 0.8, 0.15),
    ],
    ids=["particles", "histogram"],
)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), size=st.integers(1, 2))
def test_nonparametric_filters_converge_on_the_kalman_filter(make, rough, fine, seed, size):
    problem = system(seed, size, measured=1, length=2)
    assert error_of(make(fine, size), problem) < min(0.06, error_of(make(rough, size), problem))


@given(systems, st.permutations(range(3)))
def test_information_sums_in_any_order(problem, order):
    prior, steps = problem
    in_turn = prior
    for _, _, sensor, z in steps:
        in_turn, _ = f.kalman.update(in_turn, sensor, z)
    # Each is held about another origin, as when several robots contribute.
    parts = [f.information.contribution(sensor, z, prior.mean + z[0]) for _, _, sensor, z in steps]
    first, second, third = (parts[index] for index in order)
    assert_same((first + f.Information.from_moments(prior) + (second + third)).moments(), in_turn)


@given(systems)
def test_moments_survive_the_canonical_form(problem):
    prior, _ = problem
    canonical = f.Information.from_moments(prior)
    np.testing.assert_allclose(canonical.vector, np.linalg.solve(prior.covariance, prior.mean), atol=1e-9)
    assert_same(canonical.moments(), prior)


@pytest.mark.parametrize("module", [f.information, f.unscented_information])
def test_with_no_information_at_first_two_positions_give_a_velocity(module):
    motion = f.LinearMotion([[1.0, 1.0], [0.0, 1.0]], np.zeros((2, 2)))
    position = f.LinearSensor([1.0, 0.0], 0.25)
    belief, seen = module.update(f.Information.unknown([50.0, -7.0]), position, 3.0, gate=1.0)
    assert seen.accepted
    with pytest.raises(ValueError, match="singular"):
        belief.moments()
    belief, _ = module.update(module.predict(belief, motion), position, 5.0, gate=1.0)
    assert_same(belief.moments(), f.Gaussian([5.0, 2.0], [[0.25, 0.25], [0.25, 0.5]]))


@given(systems)
def test_no_information_is_the_limit_of_a_wide_prior(problem):
    prior, steps = problem
    size, belief = len(prior.mean), f.Information.unknown(prior.mean)
    direct = f.LinearSensor(np.eye(size), np.eye(size))
    steps = [steps[0], (*steps[1][:2], direct, prior.mean)]
    for motion, control, sensor, z in steps:
        belief, _ = f.information.update(f.information.predict(belief, motion, control), sensor, z)
    wide = f.Gaussian(prior.mean, 1e8 * np.eye(size))
    assert_same(belief.moments(), run(gaussian_filters()["ekf"], wide, steps), 1e-3)


ALL = gaussian_filters() | {"particles": particle_filter(5000), "histogram": histogram_filter([0.05])}


@pytest.mark.parametrize("name", ALL)
def test_a_measurement_beyond_the_gate_is_judged_and_changes_nothing(name):
    belief, sensor = ALL[name].start(f.Gaussian([0.0], 3.0), f.Space()), f.LinearSensor(1.0, 1.0)
    after, seen = ALL[name].update(belief, sensor, 8.0, 3.0)
    assert after is belief and not seen.accepted
    assert seen.distance == pytest.approx(4.0, rel=0.03)
    assert seen.log_likelihood == pytest.approx(-8 - np.log(2 * np.sqrt(2 * np.pi)), rel=0.05)
    assert not ALL[name].update(belief, sensor, np.nan, np.inf)[1].accepted


@pytest.mark.parametrize("name", ["ekf", "iekf", "ukf"])
def test_a_sharp_sensor_on_a_vague_belief_leaves_a_positive_covariance(name):
    vague = f.Gaussian([0.0, 0.0], [[1e10, 0.999e10], [0.999e10, 1e10]])
    after, _ = ALL[name].update(vague, f.LinearSensor([1.0, 0.0], 1e-10), 1.0)
    assert after.covariance[0, 0] == pytest.approx(1e-10, rel=1e-3)
    assert np.linalg.det(after.covariance) > 0
