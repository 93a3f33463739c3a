"""Telling apart three things that come as twists: speeds, velocities over the ground, and commands."""

import enum

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.series import Quantity, Series, at_base
from estimator_nodes.core.survey.streams import Stream
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.models.transform import Transform

_METRES_PER_DEGREE = 111_200.0
_LEG, _SHORTEST_LEG = 5.0, 2.0  # s, and m
_FEWEST_LEGS = 2
_ALIKE = 0.35  # of a leg's length


class Axes(enum.Enum):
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
