"""What the checks of several sensors share."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.series import Quantity, Series, at_base
from estimator_nodes.core.survey.streams import Remark, Stream
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.transform import Transform

_HUGE, _TINY = 1e4, 1e-12
_METRES_PER_DEGREE = 111_200.0
_LEG, _SHORTEST_LEG = 5.0, 2.0  # s, and m
_FEWEST_LEGS = 2
_ALIKE = 0.35  # of a leg's length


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


class Axes(enum.Enum):
    """Of a twist: speeds and commands lie along the robot's, and a velocity over the ground does not."""

    ROBOT = enum.auto()
    EAST_NORTH_UP = enum.auto()
    NORTH_EAST_DOWN = enum.auto()


def speeds_in(survey: Survey) -> list[Stream]:
    """Twists that measure the robot's motion along its own axes."""
    return [
        each for each in survey.of_type(wire.TWIST_WITH_COVARIANCE) if axes_of(survey, each) is Axes.ROBOT
    ]


def twist_series(survey: Survey, stream: Stream, mount: Transform) -> tuple[Series, Series]:
    """Its velocity and its turn rate. Wheels that skid read up to twice the turn."""
    clock, (forward, left, turns) = survey.resampler(stream), stream["speeds"].T
    velocity, turn = at_base(mount, clock.rates(forward + 1j * left), clock.rates(turns))
    return (
        Series(
            stream.name,
            "twist",
            Quantity.VELOCITY,
            velocity,
            1,
            clock.stuck(forward, Quantity.VELOCITY.slack),
        ),
        Series(
            stream.name, "twist", Quantity.TURN, turn, 1, clock.stuck(turns, Quantity.TURN.slack), skid=2.0
        ),
    )


def places_of(receiver: Stream) -> np.ndarray:
    """In metres, as east + i · north. NaN where it has no fix."""
    is_fixed, (latitude, longitude) = receiver["fixed"][:, 0] > 0, receiver["place"].T
    places, first = np.full(receiver.count, np.nan, complex), latitude[np.argmax(is_fixed)]
    east = np.unwrap(longitude[is_fixed], period=360) * np.cos(np.radians(first))
    places[is_fixed] = _METRES_PER_DEGREE * (east + 1j * latitude[is_fixed])
    return places


def axes_of(survey: Survey, twist: Stream) -> Axes:
    """A receiver reports no turning, and its velocity adds up to the way between its fixes."""
    receivers, speeds = survey.of_type(wire.FIX), np.nan_to_num(twist["speeds"], posinf=0.0, neginf=0.0)
    if receivers and np.isnan(twist["speeds"][:, :2]).all():  # a receiver that was parked throughout
        return Axes.EAST_NORTH_UP
    if not receivers or twist.type == wire.TWIST or speeds[:, 2].any() or not speeds[:, 1].any():
        return Axes.ROBOT
    legs, summed = _legs(receivers[0], twist, speeds[:, 0] + 1j * speeds[:, 1])
    if len(legs) < _FEWEST_LEGS:
        base, frame = survey.base_of(), twist.frame
        is_on_earth = frame == receivers[0].frame != base or survey.transforms.is_world(frame, base)
        return Axes.EAST_NORTH_UP if is_on_earth else Axes.ROBOT
    readings = {Axes.EAST_NORTH_UP: summed, Axes.NORTH_EAST_DOWN: 1j * summed.conjugate()}
    misfits = {axes: float(np.median(abs(ways - legs) / abs(legs))) for axes, ways in readings.items()}
    best = min(misfits, key=misfits.__getitem__)
    return best if misfits[best] < _ALIKE else Axes.ROBOT


def _legs(receiver: Stream, twist: Stream, velocities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stretches of the way as complex numbers: by the fixes, and by the velocities."""
    is_fixed = receiver["fixed"][:, 0] > 0
    times, places = receiver.arrivals[is_fixed], places_of(receiver)[is_fixed]
    if not len(times):
        return np.empty(0), np.empty(0)
    ends = np.unique((times - times[0]) // _LEG, return_index=True)[1]
    way = np.cumsum(velocities * np.diff(twist.arrivals, prepend=twist.arrivals[0]))
    legs, summed = np.diff(places[ends]), np.diff(np.interp(times[ends], twist.arrivals, way))
    is_long = abs(legs) > _SHORTEST_LEG
    return legs[is_long], summed[is_long]
