import numpy as np
import pytest

from estimator_nodes import filters as f
from estimator_nodes.filters.smoother import Hindsight
from estimator_nodes.filters.space import FLAT

STEPS, SIZE = 12, 3


def covariance(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T + 0.1 * np.eye(size)


def filtered(prior, motion, sensor, zs):
    beliefs = [f.kalman.update(prior, sensor, zs[0])[0]]
    for z in zs[1:]:
        beliefs.append(f.kalman.update(f.kalman.predict(beliefs[-1], motion), sensor, z)[0])
    return beliefs


def batch_solution(prior, A, Q, C, R, zs):
    """All the states at once, by weighted least squares."""
    pick = np.eye(STEPS * SIZE).reshape(STEPS, SIZE, -1)
    terms = [(pick[0], prior.mean, prior.covariance)]
    terms += [(pick[k + 1] - A @ pick[k], np.zeros(SIZE), Q) for k in range(STEPS - 1)]
    terms += [(C @ pick[k], z, R) for k, z in enumerate(zs)]
    whole = np.linalg.inv(sum(rows.T @ np.linalg.solve(noise, rows) for rows, _, noise in terms))
    mean = whole @ sum(rows.T @ np.linalg.solve(noise, value) for rows, value, noise in terms)
    return [f.Gaussian(rows @ mean, rows @ whole @ rows.T) for rows in pick]


@pytest.mark.parametrize("method", [f.Linearization(), f.UnscentedTransform()])
@pytest.mark.parametrize("seed", range(5))
def test_on_a_linear_problem_it_is_the_batch_solution(seed, method):
    rng = np.random.default_rng(seed)
    A, C, zs = rng.normal(size=(SIZE, SIZE)) / 2, rng.normal(size=(2, SIZE)), rng.normal(size=(STEPS, 2))
    Q, R, prior = covariance(rng, SIZE), covariance(rng, 2), f.Gaussian(rng.normal(size=SIZE), np.eye(SIZE))
    motion = f.LinearMotion(A, Q)

    smoothed = f.smoother.smooth(filtered(prior, motion, f.LinearSensor(C, R), zs), motion, method=method)

    for ours, batch in zip(smoothed, batch_solution(prior, A, Q, C, R, zs), strict=True):
        assert ours.mean == pytest.approx(batch.mean, abs=1e-7)
        assert ours.covariance == pytest.approx(batch.covariance, abs=1e-7)


def test_a_variable_that_is_certain_and_never_moves_does_no_harm():
    motion, sensor = f.LinearMotion(np.eye(2), np.zeros((2, 2))), f.LinearSensor([[1.0, 1.0]], [[1.0]])
    beliefs = filtered(f.Gaussian([0, 5], np.diag([1.0, 0.0])), motion, sensor, [[6.0], [7.0], [8.0]])

    first = f.smoother.smooth(beliefs, motion)[0]

    assert first.mean == pytest.approx([1.5, 5])
    assert first.covariance == pytest.approx(np.diag([0.25, 0.0]))


def test_an_angle_is_corrected_the_short_way_round():
    motion = f.LinearMotion([[1.0]], [[0.01]], space=f.Space(["yaw"], angles=["yaw"]))

    first, _ = f.smoother.smooth(
        [f.Gaussian([3.1], [[0.03]]), f.Gaussian([3.3 - 2 * np.pi], [[0.01]])], motion
    )

    assert first.mean == pytest.approx([3.25 - 2 * np.pi])


def test_a_rotation_is_corrected_on_its_manifold():
    class Still(f.MotionModel):
        space = f.Space(["rx", "ry", "rz"], rotation="rx")

        def move(self, state, control, dt):
            return state

        def noise_covariance(self, state, control, dt):
            return 0.01 * np.eye(3)

    start, turn = f.Gaussian([0.0, 0.0, 3.1], 0.01 * np.eye(3)), np.array([0.2, 0.0, 0.2])
    later = f.Gaussian(Still.space.plus(start.mean, turn), 0.01 * np.eye(3))

    first, _ = f.smoother.smooth([start, later], Still())

    assert Still.space.minus(first.mean, start.mean) == pytest.approx(turn / 2, abs=1e-6)


def test_two_steps_joined_tell_what_they_tell_in_turn():
    rng = np.random.default_rng(0)

    def belief():
        return f.Gaussian(rng.normal(size=SIZE), covariance(rng, SIZE))

    first, second = (
        Hindsight.across(
            belief(), rng.normal(size=SIZE), rng.normal(size=(SIZE, SIZE)), covariance(rng, SIZE)
        )
        for _ in range(2)
    )
    last = belief()

    joined, in_turn = first.then(second, FLAT).given(last, FLAT), first.given(second.given(last, FLAT), FLAT)

    assert joined.mean == pytest.approx(in_turn.mean)
    assert joined.covariance == pytest.approx(in_turn.covariance)


def test_it_says_how_many_controls_it_needs():
    with pytest.raises(ValueError, match="3 beliefs need 2 controls"):
        f.smoother.smooth([f.Gaussian([0], [[1]])] * 3, f.LinearMotion([[1.0]], [[1.0]]), controls=[None] * 3)
