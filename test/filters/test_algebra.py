"""Cholesky algebra, rotations and spaces, against NumPy and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation
from scipy.stats import multivariate_normal

from estimator_nodes import filters as f
from estimator_nodes.filters import linalg, products, rotation
from estimator_nodes.filters.model import differentiate

rngs = st.builds(np.random.default_rng, st.integers(0, 2**32))
turns = st.tuples(*[st.floats(-4, 4)] * 3)
MIXED = f.Space(["x", "heading", "roll", "pitch", "yaw"], angles=["heading"], rotation="roll")


@given(rngs, st.integers(1, 15))
def test_cholesky_algebra_agrees_with_lapack(rng, size):
    factor, columns = rng.normal(size=(size, size + 3)), rng.normal(size=(size, 2))
    matrix, residual = factor @ factor.T, columns[:, 0].copy()
    root = linalg.cholesky(matrix)
    assert root == approx(np.linalg.cholesky(matrix))
    assert linalg.solve(root, columns) == approx(np.linalg.solve(matrix, columns))
    assert linalg.inverse(root) == approx(np.linalg.inv(matrix))
    squared = residual @ np.linalg.solve(matrix, residual)
    assert linalg.squared_distances(root, residual[None]) == approx([squared])
    assert linalg.score(root, residual) == approx(
        (squared**0.5, multivariate_normal(cov=matrix).logpdf(residual))
    )


@given(rngs, *[st.integers(1, 30)] * 3)
def test_products_agree_with_numpy_at_every_size(rng, rows, inner, columns):
    A, B, total = (rng.normal(size=shape) for shape in ((rows, inner), (columns, inner), (rows, columns)))
    expected, P = total - A @ B.T, B.T @ B
    products.add_product(total, -1.0, A, B, False)
    assert total == approx(expected)
    assert products.applied(A, B[0]) == approx(A @ B[0])
    spread = products.sandwich(A, P)
    assert spread == approx(A @ P @ A.T)
    assert (spread == spread.T).all()


@given(rngs, st.integers(2, 8))
def test_a_singular_matrix_has_a_root_and_is_known_to_be_singular(rng, size):
    factor = rng.normal(size=(size, rng.integers(1, size)))
    matrix = factor @ factor.T
    root = linalg.cholesky(matrix)
    assert not linalg.has_full_rank(root)
    assert root @ root.T == approx(matrix, abs=1e-7)
    assert matrix @ linalg.solve(root, factor) == approx(factor, abs=1e-6)


def test_very_unequal_variances_are_not_taken_for_singular():
    assert linalg.has_full_rank(linalg.cholesky(np.diag([1e12, 1e-18])))


@given(st.floats(-1e4, 1e4))
def test_wrapping_keeps_the_direction(angle):
    wrapped = rotation.wrap(angle)
    assert abs(wrapped) <= math.pi and np.exp(1j * wrapped) == approx(np.exp(1j * angle))


@given(turns, turns)
def test_rotations_agree_with_scipy(first, second):
    a, b = rotation.exp(*first), rotation.exp(*second)
    both = Rotation.from_rotvec(first) * Rotation.from_rotvec(second)
    assert Rotation.from_quat(rotation.compose(a, b)).as_matrix() == approx(both.as_matrix())
    assert rotation.rotate(rotation.compose(a, b), (1.0, 2.0, 3.0)) == approx(both.apply([1, 2, 3]))
    vector = rotation.log(rotation.compose(a, b))
    assert np.linalg.norm(vector) <= math.pi + 1e-12
    assert (Rotation.from_rotvec(vector) * both.inv()).magnitude() < 1e-9
    assert rotation.log(rotation.compose(a, rotation.invert(a))) == approx((0, 0, 0))


@given(rngs)
def test_minus_undoes_plus_for_one_row_or_many(rng):
    point, steps = rng.uniform(-3, 3, 5), rng.uniform(-1.7, 1.7, (4, 5))
    moved = MIXED.plus(point, steps)
    assert MIXED.minus(moved, point) == approx(steps)
    assert MIXED.plus(point, steps[2]) == approx(moved[2])
    turned = Rotation.from_rotvec(steps[0, 2:]) * Rotation.from_rotvec(point[2:])
    assert moved[0, 2:] == approx(turned.as_rotvec())


def test_a_numerical_jacobian_is_right_across_the_wrap_and_at_a_right_angle_of_pitch():
    point = np.array([1e3, math.pi, 0.0, math.pi / 2, 0.0])
    assert differentiate(lambda state: state, point, MIXED, MIXED) == approx(np.eye(5), abs=1e-7)


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (lambda: MIXED.index("z"), "no variable 'z'"),
        (lambda: MIXED.plus(np.zeros(3), np.zeros(3)), "another size"),
        (lambda: f.Space(["roll", "pitch"], rotation="roll"), "three variables"),
        (lambda: f.Gaussian([0, 0], np.eye(3)), "does not fit"),
        (lambda: f.Information(np.eye(3), [0, 0]), "does not fit"),
        (lambda: f.Information.from_moments(f.Gaussian([0], 0)), "infinite information"),
        (lambda: f.Particles([0, 1], [0]), "2 weights"),
        (lambda: f.Particles([]), "at least one"),
        (lambda: f.Mixture([]), "one weight"),
        (lambda: f.Lattice([0.0]), "positive cell size"),
        (lambda: f.kalman.update(f.Gaussian([0], 1), f.LinearSensor(1, 1), [0, 0]), "another size"),
    ],
)
def test_mistakes_are_named(mistake, complaint):
    with pytest.raises(ValueError, match=complaint):
        mistake()


class Careless(f.SensorModel, f.MotionModel):
    """Its noise is a flat list, which a kernel would read beyond."""

    def measure(self, state):
        return state

    def move(self, state, control, dt):
        return state

    def noise_covariance(self, *_):
        return [0.1, 0.1]

    def jacobian(self, *_):
        return np.eye(2)


@pytest.mark.parametrize(
    "use",
    [
        lambda model, belief: f.kalman.update(belief, model, [0, 0]),
        lambda model, belief: f.unscented.update(belief, model, [0, 0]),
        lambda model, belief: f.unscented.predict(belief, model),
        lambda model, belief: model.log_likelihood(np.zeros((3, 2)), [0, 0]),
        lambda model, belief: model.sample(np.zeros((3, 2)), None, 1.0, np.random.default_rng(0)),
    ],
)
def test_a_noise_covariance_of_the_wrong_shape_is_refused(use):
    with pytest.raises(ValueError, match="2 by 2"):
        use(Careless(), f.Gaussian([0, 0], np.eye(2)))


@pytest.mark.parametrize("share", [0.0, 0.1, 0.24, 0.3, 1.0])
def test_a_sandwich_is_the_same_however_sparse_its_bread(share):
    rng = np.random.default_rng(0)
    A, root = rng.normal(size=(25, 27)) * (rng.random((25, 27)) < share), rng.normal(size=(27, 27))
    total = products.sandwich(A, root @ root.T)
    assert total == pytest.approx(A @ root @ root.T @ A.T)
    assert (total == total.T).all()
