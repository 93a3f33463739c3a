"""How kernels are compiled, and the arrays that they take."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# Inlined, a kernel that is called by another no longer counts references to its arrays.
_compile_lazily = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True)


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL. Division by zero gives inf or NaN, as in NumPy."""
    function.__qualname__ += f"_{_sources_digest()}"  # which names its files in numba's cache
    compiled = _compile_lazily(function)
    with suppress(RuntimeError):  # no folder is writable, so it compiles afresh at each start
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba's own first imports its whole compiler and SciPy, which compiled code does not need.

    That would add a quarter to the time that a node takes to start, and to its memory.
    """

    may_miss = True

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with suppress(OSError):  # what cannot be read is compiled again
            if loaded := self._load_overload(signature, context):
                return loaded
        if self.may_miss:
            return None
        raise NotCompiled


class NotCompiled(BaseException):
    """No error in the work at hand, so that nothing on its way takes it for one."""


@contextmanager
def only_from_cache() -> Iterator[None]:
    """Within this, a kernel that would have to be compiled raises NotCompiled."""
    _QuickCache.may_miss = False
    try:
        yield
    finally:
        _QuickCache.may_miss = True


@cache
def _sources_digest() -> str:
    """numba notices a change to a kernel's own file, but not to those of the kernels that it calls.

    Without this, an upgrade in place would go on running some of the old code.
    """
    package = Path(__file__).parents[1]
    paths = sorted(path for layer in ("filters", "models") for path in (package / layer).rglob("*.py"))
    sources = (source for source in map(Path.read_bytes, paths) if b"@kernel" in source)
    return f"{zlib.crc32(b''.join(sources)):08x}"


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
