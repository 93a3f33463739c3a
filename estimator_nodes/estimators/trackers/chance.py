"""Random numbers that depend on nothing but a few counters."""

import hashlib
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence


def generator_for(*counters: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(_Hashed(counters)))  # type: ignore[arg-type]


class _Hashed(ISeedSequence):
    """Several times faster than NumPy's own seeding, which shows when it is done at every update."""

    def __init__(self, counters: tuple[int, ...]) -> None:
        self._text = repr(counters).encode()

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.frombuffer(hashlib.blake2b(self._text).digest(), dtype, n_words)
