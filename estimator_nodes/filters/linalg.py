"""Cholesky algebra for small matrices. Unlike LAPACK's, it accepts singular ones, as filters produce."""

import math

import numpy as np

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.products import add_product

# A pivot this small, relative to its diagonal entry, is rounding error.
_NEGLIGIBLE = 1e-13


@kernel
def cholesky(matrix: Array) -> Array:
    """L with L Lᵀ = matrix. A direction in which the matrix is not positive gets a zero column."""
    size = len(matrix)
    root = np.zeros((size, size))
    for column in range(size):
        for row in range(column, size):
            rest = matrix[row, column]
            for k in range(column):
                rest -= root[row, k] * root[column, k]
            if row > column:
                root[row, column] = rest / root[column, column]
            elif rest > _NEGLIGIBLE * abs(matrix[row, row]):
                root[row, row] = math.sqrt(rest)
            else:
                break
    return root


@kernel
def has_full_rank(root: Array) -> bool:
    for i in range(len(root)):  # noqa: SIM110 - numba compiles no generators
        if root[i, i] == 0.0:
            return False
    return True


@kernel
def whiten(root: Array, columns: Array) -> Array:
    """L⁻¹ columns, by forward substitution, with zeros where L has no rank."""
    return _substitute(root, columns.copy(), 1)


@kernel
def back_substitute(root: Array, columns: Array) -> Array:
    """L⁻ᵀ columns, with zeros where L has no rank."""
    return _substitute(root, columns.copy(), -1)


@kernel
def solve(root: Array, columns: Array) -> Array:
    """(L Lᵀ)⁻¹ columns. Where L has no rank, one of the solutions."""
    return _substitute(root, whiten(root, columns), -1)


@kernel
def _substitute(root: Array, columns: Array, direction: int) -> Array:
    """In place: down the rows of L, or up those of Lᵀ."""
    size, width = columns.shape
    first = 0 if direction > 0 else size - 1
    for row in range(first, first + direction * size, direction):
        for known in range(first, row, direction):
            coefficient = root[max(row, known), min(row, known)]
            for j in range(width):
                columns[row, j] -= coefficient * columns[known, j]
        scale = 1.0 / root[row, row] if root[row, row] > 0.0 else 0.0
        for j in range(width):
            columns[row, j] *= scale
    return columns


@kernel
def inverse(root: Array) -> Array:
    """(L Lᵀ)⁻¹."""
    whitening, result = whiten(root, np.eye(len(root))), np.zeros(root.shape)
    add_product(result, 1.0, whitening.T, whitening.T, True)
    return result


@kernel
def log_peak(root: Array) -> float:
    """The log density at the mean of a Gaussian with covariance L Lᵀ."""
    total = 0.0
    for i in range(len(root)):
        if root[i, i] > 0.0:
            total -= math.log(root[i, i] * math.sqrt(2 * math.pi))
    return total


@kernel
def squared_distances(root: Array, residuals: Array) -> Array:
    """The squared Mahalanobis length of each row, under the covariance L Lᵀ."""
    count, size = residuals.shape
    whitening = whiten(root, np.eye(size))
    result = np.zeros(count)
    for i in range(count):
        for row in range(size):
            white = 0.0
            for k in range(row + 1):
                white += whitening[row, k] * residuals[i, k]
            result[i] += white * white
    return result


@kernel
def score(root: Array, residual: Array) -> tuple[float, float]:
    """The Mahalanobis distance and the log density of one residual, under the covariance L Lᵀ."""
    white, squared = np.zeros(len(root)), 0.0
    for i in range(len(root)):
        rest = residual[i]
        for k in range(i):
            rest -= root[i, k] * white[k]
        white[i] = rest * (1.0 / root[i, i] if root[i, i] > 0.0 else 0.0)
        squared += white[i] ** 2
    return math.sqrt(squared), log_peak(root) - 0.5 * squared
