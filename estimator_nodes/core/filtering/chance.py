"""Random numbers that depend on nothing but a few counters, so that a rewind or a thread repeats them."""

import hashlib

import numpy as np


def generator_for(*counters: int) -> np.random.Generator:
    return np.random.default_rng(_hashed(counters))


def uniform_for(*counters: int) -> float:
    """One number from 0 up to 1, in a tenth of the time that a generator takes to start."""
    return (_hashed(counters) >> 11) / 2**53


def _hashed(counters: tuple[int, ...]) -> int:
    return int.from_bytes(hashlib.blake2b(repr(counters).encode(), digest_size=8).digest(), "little")
