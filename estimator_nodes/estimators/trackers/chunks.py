"""Work on many rows, shared among threads so that the result does not depend on how many there are."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

_LARGE_BLOCK = 30_000_000  # bytes, never touched
_ROWS = 8192  # enough to be worth handing over, and few enough to stay in the cache


def in_chunks(work: Callable[[slice], Result], count: int, threads: int) -> list[Result]:
    """The threads run at once only where the work releases the GIL, as kernels do."""
    chunks = [slice(start, start + _ROWS) for start in range(0, count, _ROWS)]
    if len(chunks) > 1:
        _keep_freed_memory()
    size = math.ceil(len(chunks) / threads)

    def share(first: int) -> list[Result]:
        return [work(chunk) for chunk in chunks[first : first + size]]

    others = [_pool(threads - 1).submit(share, first) for first in range(size, len(chunks), size)]
    return share(0) + [result for other in others for result in other.result()]


@cache
def _keep_freed_memory() -> None:
    """glibc hands large arrays back to the system, and faulting them in again costs a quarter of an update.

    It keeps blocks up to the size of the largest that it has seen freed, so it is shown one.
    """
    np.empty(_LARGE_BLOCK, np.uint8)


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Its threads sleep while there is no work."""
    return ThreadPoolExecutor(threads, "particles")
