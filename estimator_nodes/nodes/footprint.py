"""Keeping numba's compiler, which a running node has no use for, out of its memory."""

import ctypes
import mmap
import multiprocessing
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from estimator_nodes.filters.compiled import NotCached, only_from_cache

Result = TypeVar("Result")


def compiled_elsewhere(work: Callable[[], Result]) -> Result:
    """On a first start, a child fills the cache by doing the work. Compiling here would keep 140 MB."""
    with suppress(NotCached), only_from_cache():
        return work()
    child = multiprocessing.get_context("fork").Process(target=_quietly, args=[work], daemon=True)
    child.start()
    child.join()
    return work()


def _quietly(work: Callable[[], object]) -> None:
    with suppress(BaseException):  # the parent will meet the same error, and report it
        work()


def release_compiler() -> None:
    """Unmap the pages of LLVM's own code. The system reads them back if another kernel has to be loaded."""
    with suppress(OSError):
        for line in Path("/proc/self/maps").read_text().splitlines():
            if " r-xp " in line and "libllvmlite" in line:
                start, end = (int(address, 16) for address in line.split()[0].split("-"))
                ctypes.CDLL(None).madvise(
                    ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED
                )
