"""Products of small matrices, for which a call to BLAS would cost more than the arithmetic."""

import numpy as np

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.rotation import Triple

_WORTH_BLAS = 30 * 30  # entries of the result. Its first call imports SciPy, which stalls a node
_Rows = tuple[np.uint64, np.uint64, np.uint64]
_ZEROS = (0.0, 0.0, 0.0)
_MISMATCH = "A Jacobian or a covariance has another size than the state or the measurement."


@kernel
def times(A: Array, B: Array, symmetric: bool = False) -> Array:
    """A B. It is fastest if B is a transpose."""
    total = np.zeros((len(A), B.shape[1]))
    add_product(total, 1.0, A, B.T, symmetric)
    return total


@kernel
def subtract(total: Array, A: Array, B: Array, symmetric: bool = False) -> None:
    """total -= A B."""
    add_product(total, -1.0, A, B.T, symmetric)


@kernel
def plus(A: Array, B: Array, sign: float = 1.0) -> Array:
    """A + B, written over A."""
    if A.shape != B.shape:
        raise ValueError(_MISMATCH)
    for i in range(len(A)):
        for j in range(A.shape[1]):
            A[i, j] += sign * B[i, j]
    return A


@kernel
def minus(A: Array, B: Array) -> Array:
    return plus(A, B, -1.0)


@kernel
def applied(A: Array, vector: Array) -> Array:
    """A times a vector."""
    if A.shape[1] != len(vector):
        raise ValueError(_MISMATCH)
    total = np.empty(len(A))
    for i in range(len(A)):
        entry = 0.0
        for j in range(len(vector)):
            entry += A[i, j] * vector[j]
        total[i] = entry
    return total


@kernel
def sandwich(A: Array, P: Array) -> Array:
    """A P Aᵀ, for a symmetric P."""
    if not is_sparse(A):
        return times(times(A, P.T), A.T, True)
    total = sparse_times(A, sparse_times(A, P).T.copy())
    _mirror(total)
    return total


@kernel
def is_sparse(A: Array) -> bool:
    """As the Jacobian of a large state's motion is, since most variables just stay."""
    count = 0
    for entry in A.flat:  # np.count_nonzero would make each node import SciPy
        count += entry != 0.0
    return 4 * count < A.size


@kernel
def sparse_times(A: Array, B: Array) -> Array:
    """A B, at a cost that grows with A's entries other than zero."""
    if A.shape[1] != len(B):
        raise ValueError(_MISMATCH)
    total = np.zeros((len(A), B.shape[1]))
    for i in range(len(A)):
        for k in range(len(B)):
            factor = A[i, k]
            if factor != 0.0:
                for j in range(B.shape[1]):
                    total[i, j] += factor * B[k, j]
    return total


@kernel
def assign(target: Array, source: Array) -> None:
    """As target[:] = source, which numba takes far longer to compile and to run."""
    if target.shape != source.shape:
        raise ValueError(_MISMATCH)
    for i in range(len(source)):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@kernel
def add_product(total: Array, sign: float, A: Array, B: Array, is_symmetric: bool) -> None:
    """total += sign · A Bᵀ. A symmetric result takes half the work, and comes out exactly symmetric."""
    if total.shape != (len(A), len(B)) or A.shape[1] != B.shape[1]:
        raise ValueError(_MISMATCH)
    if total.size > _WORTH_BLAS:
        plus(total, A @ B.T, sign)
    else:
        for i in range(0, len(A), 3):
            for j in range(0, i + 1 if is_symmetric else len(B), 3):
                _add_block(total, sign, A, B, _three_from(i, len(A)), _three_from(j, len(B)))
    if is_symmetric:
        _mirror(total)


@kernel
def _mirror(total: Array) -> None:
    for i in range(len(total)):
        for j in range(i):
            total[j, i] = total[i, j]


@kernel
def _add_block(total: Array, sign: float, A: Array, B: Array, rows: _Rows, columns: _Rows) -> None:
    """Nine sums at once fit the registers, and use each number that is loaded three times."""
    (r, s, t), (i, j, k) = rows, columns
    left = middle = right = _ZEROS
    for inner in range(A.shape[1]):
        a = A[r, inner], A[s, inner], A[t, inner]
        left = _add(left, B[i, inner], a)
        middle = _add(middle, B[j, inner], a)
        right = _add(right, B[k, inner], a)
    # All are read before any is written, since at the edge an index repeats.
    left = _add((total[r, i], total[s, i], total[t, i]), sign, left)
    middle = _add((total[r, j], total[s, j], total[t, j]), sign, middle)
    right = _add((total[r, k], total[s, k], total[t, k]), sign, right)
    total[r, i], total[s, i], total[t, i] = left
    total[r, j], total[s, j], total[t, j] = middle
    total[r, k], total[s, k], total[t, k] = right


@kernel
def _three_from(first: int, count: int) -> _Rows:
    """Unsigned, so that numba does not check whether they count from the end."""
    return np.uint64(first), np.uint64(min(first + 1, count - 1)), np.uint64(min(first + 2, count - 1))


@kernel
def _add(sums: Triple, factor: float, values: Triple) -> Triple:
    return sums[0] + factor * values[0], sums[1] + factor * values[1], sums[2] + factor * values[2]
