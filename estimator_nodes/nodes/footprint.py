"""Keeping out of a node's memory what it has no more use for: numba's compiler, and old engines."""

import ctypes
import gc
import logging
import mmap
import multiprocessing
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from estimator_nodes.filters.compiled import KernelCache, NotCached, only_from_cache


def runs_from_cache(work: Callable[[], object]) -> bool:
    """Do the work, unless it turns out to need a kernel that is not compiled yet."""
    with suppress(NotCached), only_from_cache():
        work()
        return True
    return False


def compile_elsewhere(work: Callable[[], object]) -> None:
    """A child fills the cache by doing the work. Compiling here would keep 140 MB."""
    child = multiprocessing.get_context("fork").Process(target=_fill_cache, args=[work], daemon=True)
    child.start()
    child.join()


def _fill_cache(work: Callable[[], object]) -> None:
    KernelCache.must_save = True
    logging.disable()
    with suppress(BaseException):  # the parent will meet the same error, and report it
        work()


def release_garbage() -> None:
    """An engine's parts refer to each other, and a running node makes too few objects to set off a sweep."""
    _release_first_engine()
    gc.collect()
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


@cache
def _release_first_engine() -> None:
    """It was frozen at the start, with all that numba had loaded. To sweep all that is slow."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()


def release_compiler() -> None:
    """Unmap the pages of LLVM's own code. The system reads them back if another kernel has to be loaded."""
    with suppress(OSError):
        for line in Path("/proc/self/maps").read_text().splitlines():
            if " r-xp " in line and "libllvmlite" in line:
                start, end = (int(address, 16) for address in line.split()[0].split("-"))
                ctypes.CDLL(None).madvise(
                    ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED
                )
