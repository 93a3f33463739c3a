"""How kernels are compiled, and the arrays that they take."""

import logging
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator_nodes.install.libraries import hidden

with hidden("coverage"):  # numba would build on it, and fails with the one that Ubuntu's colcon brings
    import numba
    from numba.core.caching import FunctionCache, NullCache
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# Inlined, a kernel that is called by another no longer counts references to its arrays.
_compile_lazily = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True)


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL. Division by zero gives inf or NaN, as in NumPy."""
    function.__qualname__ += f"_{_sources_digest()}"  # which names its files in numba's cache
    compiled = _compile_lazily(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


class NotCached(BaseException):
    """No error in the work at hand, so that nothing on its way takes it for one."""


class KernelCache(NullCache):  # type: ignore[misc]
    """numba's cache, made quick to load, and proof against damaged files and a full or read-only disk."""

    must_load = must_save = False  # or else raise NotCached
    _has_warned = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self._numbas = function, None
        with suppress(RuntimeError):  # no folder is writable
            self._numbas = FunctionCache(function)
            self._numbas._cache_file = _CheckedFiles(self._numbas._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own first imports its whole compiler, which adds a quarter to a node's start and memory."""
        rtsys.initialize(context)
        if self._numbas:
            try:
                if loaded := self._numbas._load_overload(signature, context):
                    return loaded
            except Exception:  # unpickling a damaged file fails in many ways
                self._warn(f"A kernel in {self._numbas.cache_path} is damaged, and is compiled afresh.")
                with suppress(OSError):
                    self._numbas.flush()
        if self.must_load:
            raise NotCached
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        problem = "no folder is writable"
        if self._numbas:
            try:
                self._numbas.save_overload(signature, compiled)
                return
            except Exception as error:  # it reads the index first, which may be beyond mending
                problem = f"{self._numbas.cache_path}: {getattr(error, 'strerror', error)}"
        if self.must_save:
            raise NotCached
        fix = "make room, or set NUMBA_CACHE_DIR to a writable folder"
        self._warn(f"The kernels cannot be kept ({problem}), so each start compiles them; {fix}.")

    @classmethod
    def _warn(cls, text: str) -> None:
        if not cls._has_warned:
            cls._has_warned = True
            logging.getLogger(__name__).warning(text)


class _CheckedFiles:
    """Machine code is run unseen, so it is kept with zlib's checksum, and with the key that it answers.

    The index alone may point at the code for other types, if two nodes wrote at once or the disk filled up.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, code: Any) -> None:
        self._files.save(key, zlib.compress(dumps((key, code)), level=0))

    def load(self, key: Any) -> Any:
        packed = self._files.load(key)
        saved_key, code = pickle.loads(zlib.decompress(packed)) if packed else (None, None)
        return code if saved_key == key else None


@contextmanager
def only_from_cache() -> Iterator[None]:
    """Within this, a kernel that would have to be compiled raises NotCached."""
    KernelCache.must_load = True
    try:
        yield
    finally:
        KernelCache.must_load = False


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
