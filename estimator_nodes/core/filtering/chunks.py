"""Work on many rows, shared among threads so that the result does not depend on how many there are."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

_LARGE_BLOCK = 30_000_000  # bytes, never touched
_ROWS = 8192  # enough to be worth handing over, and few enough to stay in the cache


def in_chunks(work: Callable[[slice], None], count: int, threads: int) -> None:
    """Each thread takes the next chunk that is left. They run at once only in kernels, which free the GIL."""
    if count <= _ROWS:
        return work(slice(0, count))
    _keep_freed_memory()
    size = math.ceil(count / (2 * math.ceil(count / (2 * _ROWS))))  # an even number of equal chunks
    starts = iter(range(0, count, size))

    def work_on() -> None:
        for start in starts:
            work(slice(start, start + size))

    others = [_pool(threads - 1).submit(work_on) for _ in range(threads - 1)]
    work_on()
    for other in others:
        other.result()
    return None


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
