"""An independent implementation gives the same numbers."""

import numpy as np
import pytest
from every_filter import assert_same
from filterpy import discrete_bayes, monte_carlo
from filterpy import kalman as theirs

from estimator_nodes import filters as f

PRIOR = f.Gaussian([1.0, 0.5], [[0.3, 0.1], [0.1, 0.2]])
Q, R = np.array([[0.02, 0.01], [0.01, 0.03]]), np.diag([0.1, 0.2])
ZS = np.array([[1.9, 0.7], [2.2, 0.1], [2.1, -0.6]])
A, C = np.array([[1.0, 0.5], [-0.2, 0.9]]), np.array([[1.0, 0.3], [0.0, 1.0]])


class Pendulum(f.MotionModel):
    def move(self, state, control=None, dt=0.5):
        return state + dt * np.array([state[1], -np.sin(state[0])])

    def noise_covariance(self, state, control, dt):
        return Q


class Bent(f.SensorModel):
    def measure(self, state):
        return np.array([np.hypot(state[0], 1.0), state[0] * state[1]])

    def noise_covariance(self, state):
        return R


def started(other):
    other.x, other.P, other.Q, other.R = PRIOR.mean.copy(), PRIOR.covariance.copy(), Q, R
    return other


def test_the_kalman_filter():
    ours, other = PRIOR, started(theirs.KalmanFilter(2, 2))
    for z in ZS:
        ours, seen = f.kalman.update(f.kalman.predict(ours, f.LinearMotion(A, Q)), f.LinearSensor(C, R), z)
        other.predict(F=A)
        other.update(z, H=C)
        assert_same(ours, f.Gaussian(other.x, other.P), 1e-12)
        assert (seen.distance, seen.log_likelihood) == pytest.approx(
            (other.mahalanobis, other.log_likelihood)
        )


def test_the_information_filter():
    ours, other = (
        f.Information.from_moments(PRIOR),
        theirs.InformationFilter(2, 2, compute_log_likelihood=False),
    )
    other.x, other.P_inv, other.R_inv = PRIOR.mean.copy(), ours.matrix.copy(), np.linalg.inv(R)
    other.F, other.H, other.Q = A, C, Q
    for z in ZS:
        ours = f.information.predict(ours, f.LinearMotion(A, Q))
        ours, _ = f.information.update(ours, f.LinearSensor(C, R), z)
        other.predict()
        other.update(z)
        assert_same(ours.moments(), f.Gaussian(other.x, np.linalg.inv(other.P_inv)), 1e-12)


def test_the_ekf_with_a_numerical_jacobian_against_an_exact_one():
    def jacobian(x):
        return np.array([[x[0] / np.hypot(x[0], 1.0), 0.0], [x[1], x[0]]])

    ours, other = PRIOR, started(theirs.ExtendedKalmanFilter(2, 2))
    other.F = A
    for z in ZS:
        ours, _ = f.kalman.update(f.kalman.predict(ours, f.LinearMotion(A, Q)), Bent(), z)
        other.predict()
        other.update(z, jacobian, Bent().measure)
        assert_same(ours, f.Gaussian(other.x, other.P), 1e-9)


@pytest.mark.parametrize(("alpha", "kappa", "beta"), [(1e-3, 0.0, 2.0), (1.0, 1.0, 0.0), (0.5, -1.0, 2.0)])
def test_the_ukf(alpha, kappa, beta):
    points, method = (
        theirs.MerweScaledSigmaPoints(2, alpha, beta, kappa),
        f.UnscentedTransform(alpha, kappa, beta),
    )
    other = theirs.UnscentedKalmanFilter(2, 2, 0.5, Bent().measure, lambda x, dt: Pendulum().move(x), points)
    ours, other = PRIOR, started(other)
    for z in ZS:
        ours = f.unscented.predict(ours, Pendulum(), dt=0.5, method=method)
        ours, _ = f.unscented.update(ours, Bent(), z, method=method)
        other.predict()
        other.sigmas_f = points.sigma_points(other.x, other.P)  # or its points would leave out Q
        other.update(z)
        assert_same(ours, f.Gaussian(other.x, other.P))


def test_the_discrete_filter_in_a_circular_hallway():
    doors, kernel = np.array([3.0, 3, 1, 1, 1, 1, 3, 1]), [0.1, 0.7, 0.2]
    step = sum(share * np.roll(np.eye(8), cells, axis=0) for cells, share in enumerate(kernel))
    ours = other = np.full(8, 1 / 8)
    for _ in range(3):
        ours = f.discrete.predict(f.discrete.update(ours, doors), step)
        other = discrete_bayes.predict(discrete_bayes.update(doors, other), 1, kernel)
        np.testing.assert_allclose(ours, other)


@pytest.mark.parametrize(
    ("ours", "other"),
    [
        (f.resampling.low_variance, monte_carlo.systematic_resample),
        (f.resampling.stratified, monte_carlo.stratified_resample),
    ],
)
def test_resampling_from_the_same_random_numbers(ours, other, monkeypatch):
    weights = np.random.default_rng(0).dirichlet(np.ones(50))
    monkeypatch.setattr(monte_carlo.resampling, "random", np.random.default_rng(1).random)
    np.testing.assert_array_equal(ours(weights, 50, np.random.default_rng(1)), other(weights))
