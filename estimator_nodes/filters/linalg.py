"""Cholesky algebra for small matrices. Unlike LAPACK's, it accepts singular ones, as filters produce."""

import math

import numpy as np

from estimator_nodes.filters.compiled import Array, kernel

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
    result = columns.copy()
    for row in range(len(root)):
        _substitute(result, row, root[row], 0, row)
    return result


@kernel
def solve(root: Array, columns: Array) -> Array:
    """(L Lᵀ)⁻¹ columns. Where L has no rank, one of the solutions."""
    return back_substitute(root, whiten(root, columns))


@kernel
def back_substitute(root: Array, columns: Array) -> Array:
    """L⁻ᵀ columns, with zeros where L has no rank."""
    result, upper = columns.copy(), root.T.copy()
    for row in range(len(root) - 1, -1, -1):
        _substitute(result, row, upper[row], row + 1, len(root))
    return result


@kernel
def _substitute(result: Array, row: int, coefficients: Array, first: int, last: int) -> None:
    scale = 1.0 / coefficients[row] if coefficients[row] > 0.0 else 0.0
    for j in range(result.shape[1]):
        rest = result[row, j]
        for k in range(first, last):
            rest -= coefficients[k] * result[k, j]
        result[row, j] = rest * scale


@kernel
def inverse(root: Array) -> Array:
    """(L Lᵀ)⁻¹."""
    whitening = whiten(root, np.eye(len(root)))
    return whitening.T @ whitening


@kernel
def symmetrize(matrix: Array) -> Array:
    """Remove, in place, the asymmetry that rounding leaves."""
    for row in range(len(matrix)):
        for column in range(row):
            matrix[row, column] = matrix[column, row] = 0.5 * (matrix[row, column] + matrix[column, row])
    return matrix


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
    white = whiten(root, residual.reshape(-1, 1))
    squared = 0.0
    for i in range(len(white)):
        squared += white[i, 0] ** 2
    return math.sqrt(squared), log_peak(root) - 0.5 * squared
