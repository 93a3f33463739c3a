"""Work on many rows, shared among threads so that the result does not depend on how many there are."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Result = TypeVar("Result")

_ROWS = 8192  # enough to be worth handing over, and few enough to stay in the cache


def in_chunks(work: Callable[[slice], Result], count: int, threads: int) -> list[Result]:
    """The threads run at once only where the work releases the GIL, as kernels do."""
    chunks = [slice(start, start + _ROWS) for start in range(0, count, _ROWS)]
    if threads == 1 or len(chunks) == 1:
        return [work(chunk) for chunk in chunks]
    return list(_pool(threads).map(work, chunks))


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Its threads sleep while there is no work."""
    return ThreadPoolExecutor(threads, "particles")
