"""Stamps are integer nanoseconds, because a float cannot hold a Unix time exactly."""

SECOND = 1_000_000_000
FOREVER = 2**63 - 1
ANOTHER_CLOCK = 2 * SECOND  # more than any delay, and than a localizer post-dates its TF


def nanoseconds(duration: float) -> int:
    return round(duration * SECOND)


def seconds(stamp: int) -> float:
    return stamp / SECOND
