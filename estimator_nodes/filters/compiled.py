"""How kernels are compiled, and the arrays that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL. Division by zero gives inf or NaN, as in NumPy."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so compile afresh at each start
        return cast(Function, numba.njit(**options)(function))


def as_vector(values: ArrayLike) -> Array:
    """Kernels are compiled once for each dtype and layout, so everything is brought to one."""
    return np.ascontiguousarray(values, np.float64)


def as_matrix(values: ArrayLike) -> Array:
    """As `as_vector`; a number or a flat list becomes one row."""
    matrix = np.ascontiguousarray(values, np.float64)
    return matrix if matrix.ndim == 2 else matrix.reshape(1, -1)


def as_covariance(values: ArrayLike, size: int) -> Array:
    """As `as_matrix`, for what a user's model gives: kernels check no bounds."""
    matrix = as_matrix(values)
    if matrix.shape != (size, size):
        raise ValueError(f"A covariance must be {size} by {size} here, but its shape is {matrix.shape}.")
    return matrix
