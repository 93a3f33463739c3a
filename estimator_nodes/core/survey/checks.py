"""The checks that several sensors need."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.core.survey.streams import Remark, Stream
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.filters.compiled import Array

_HUGE, _TINY = 1e4, 1e-12


@dataclass(frozen=True)
class MissingMount(Remark):
    """No fault, if the configuration leaves that topic out."""

    topic: str = ""


class MissingVariance(Remark):
    """No fault, if the configuration gives the noise or does not fuse the field. A trial of it tells."""


def count_bad(stream: Stream, bad: ArrayLike, what: str, fix: str) -> Iterator[Remark]:
    if count := np.count_nonzero(bad):
        level = "error" if count == stream.count else "warning"
        yield Remark(level, f"{stream.name} has {what} in {count:,} of {stream.count:,} messages; {fix}.")


def check_finite(stream: Stream, *columns: str) -> Iterator[Remark]:
    for name in columns:
        yield from count_bad(
            stream, ~np.isfinite(stream[name]).all(axis=1), f"NaN in the {name}", "fix its driver"
        )


def check_twist_variances(stream: Stream) -> Iterator[Remark]:
    """Sideways speed is often marked as known, or as unknown, so it is let be."""
    return check_variances(f"{stream.name}: twist.covariance", stream["twist.covariance"][:, [0, 2]])


def check_variances(name: str, variances: Array) -> Iterator[Remark]:
    typical = np.median(variances, axis=0)
    if not (typical >= 0).all():
        yield Remark("error", f"{name} is negative or NaN; have the driver send variances above zero.")
    elif not typical.all():
        yield MissingVariance(
            "warning",
            f"{name} is zero, which claims a perfect sensor, so the estimator will use noise of its own. "
            "Have the driver send real variances, or fit them with `estimator tune`.",
        )
    elif typical.max() > _HUGE:
        yield Remark(
            "warning",
            f"{name} holds {typical.max():.3g}, so fusing that value does nothing. Have the driver send a "
            "real variance, or leave the value out of the configuration.",
        )
    elif typical.min() < _TINY:
        yield Remark(
            "warning",
            f"{name} holds {typical.min():.3g}, which no sensor reaches, so it will overrule the others. "
            "Have the driver send a real variance.",
        )


def check_mount(survey: Survey, sensor: Stream, level: str = "error") -> Iterator[Remark]:
    if survey.mount_of(sensor) is None:
        base = survey.base_of(sensor)
        yield MissingMount(
            level,
            f"TF does not lead from {base} to {sensor.frame}, the frame of {sensor.name}. Publish that mount "
            f"and record /tf_static, or give --static-transform {base} {sensor.frame} X Y Z ROLL PITCH YAW.",
            topic=sensor.name,
        )


def check_gaps(stream: Stream) -> Iterator[Remark]:
    if stream.count > 10:
        intervals = np.diff(stream.arrivals)
        if gaps := int(np.sum(intervals > max(2.0, 8 * float(np.median(intervals))))):
            when = stream.arrivals[np.argmax(intervals)] - stream.arrivals[0]
            yield Remark(
                "warning",
                f"{stream.name} falls silent {gaps} time{'s' * (gaps > 1)}, longest for "
                f"{intervals.max():.1f} s at {when:.0f} s; if the sensor did not stop, look at its driver "
                "and at the recorder's load.",
            )
