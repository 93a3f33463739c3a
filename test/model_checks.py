"""Checks that every model must pass."""

import numpy as np

from estimator_nodes.filters.model import differentiate


def assert_motion_jacobian(model, state, control, dt):
    moved, jacobian, noise = model.linearize(state, control, dt)
    numerical = differentiate(lambda x: model.move(x, control, dt), state, model.space, model.space)
    np.testing.assert_allclose(model.space.minus(moved, model.move(state, control, dt)), 0, atol=1e-12)
    np.testing.assert_allclose(jacobian, numerical, atol=1e-6)
    assert_covariance(noise)


def assert_sensor_jacobian(model, state):
    expected, jacobian, noise = model.linearize(state)
    numerical = differentiate(model.measure, state, model.space, model.measurement_space)
    np.testing.assert_allclose(model.measurement_space.minus(expected, model.measure(state)), 0, atol=1e-12)
    np.testing.assert_allclose(jacobian, numerical, atol=1e-6)
    assert_covariance(noise)


def assert_covariance(matrix):
    assert np.isfinite(matrix).all()
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-12 * np.abs(matrix).max())
    assert np.linalg.eigvalsh(matrix).min() >= -1e-12 * np.abs(matrix).max()
