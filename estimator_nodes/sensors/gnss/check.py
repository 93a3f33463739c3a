"""What `estimator check` asks of a receiver, and proposes for it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import (
    Axes,
    axes_of,
    check_gaps,
    check_mount,
    check_variances,
    count_bad,
    places_of,
)
from estimator_nodes.core.survey.series import TICK, Quantity, Series, blurred
from estimator_nodes.core.survey.streams import (
    Columns,
    Line,
    Offer,
    Remark,
    Role,
    Stream,
    left_out,
    topic_line,
)
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.sensors.gnss.fixes import place_of

_NOISE = 6.0  # the error of a blurred speed, over what blurring it again typically changes
_BLURS = 1.0, 5.0  # s: the least, and the most for fixes that come seldom


def _columns(message: Any) -> Columns:
    fixed = False
    with suppress(UnusableMessage):
        fixed = bool(place_of(message))
    return {
        "fixed": (float(fixed),),
        "place": (message.latitude, message.longitude),
        "position_covariance": message.position_covariance[:5:4],
    }


SURVEYED = {wire.FIX: _columns, wire.QUATERNION: lambda message: {}}


def findings(survey: Survey) -> Iterator[Remark]:
    for receiver in survey.of_type(wire.FIX):
        yield from check_gaps(receiver)
        if not survey.transforms.is_world(receiver.frame, survey.base_of(receiver)):
            yield from check_mount(survey, receiver, "warning")  # its offset is small beside a fix's error
        if (fixed := receiver["fixed"][:, 0] > 0).any():
            yield from check_variances(
                f"{receiver.name}: position_covariance", receiver["position_covariance"][fixed]
            )
        fix = "give the antenna open sky, and wait for a status of 0 or more and a variance above 0"
        yield from count_bad(receiver, ~fixed, "no fix", fix)


def series(survey: Survey) -> Iterator[Series]:
    """Its speed, and how its course bends."""
    for receiver in _antennas(survey):
        clock, mount = survey.resampler(receiver), survey.mount_of(receiver) or IDENTITY
        blur, arm = float(np.clip(clock.period / 2, *_BLURS)), math.hypot(*mount.translation[:2])
        velocity = blurred(clock.steps(np.diff(places_of(receiver))), blur)
        speed, turn = abs(velocity), (np.gradient(velocity, TICK) / velocity).imag
        noise = _NOISE * np.nanmedian(abs(speed - blurred(speed, blur)))
        # The blur cuts a bend short, and an antenna off the axle swings round it.
        bend = np.minimum(abs(np.nan_to_num(turn)) * blur, 2)
        cut, swing = np.expm1(bend**2 / 2) / 2, arm * bend / blur
        fix = Series(receiver.name, "fix", Quantity.VELOCITY, speed * (1 + cut), 5, blur=blur)
        yield fix._replace(doubt=noise + swing + speed * cut, is_size=True)
        turn[~(speed > noise + Quantity.VELOCITY.slack)] = np.nan
        course = fix._replace(part="course", trust=0, is_course=True)
        swerve = noise / blur + arm * abs(np.gradient(turn, TICK))
        yield course._replace(quantity=Quantity.TURN, values=turn, doubt=swerve / speed)
        yield course._replace(quantity=Quantity.SWAY, values=turn * fix.values, doubt=swerve)


def _antennas(survey: Survey) -> list[Stream]:
    receivers = [receiver for receiver in survey.of_type(wire.FIX) if receiver["fixed"].any()]
    own = [receiver for receiver in receivers if "filtered" not in receiver.name] or receivers
    return [each for i, each in enumerate(own) if all(each.frame != other.frame for other in own[:i])]


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    yield left_out(survey.of_type(wire.FIX), "it never has a fix")
    yield left_out(survey.of_type(wire.QUATERNION), "if it is a two-antenna heading, give it as gps_heading0")
    yield left_out(_antennas(survey), "its fixes are faulty, as the errors say")
    if antennas := [
        each for each in _antennas(survey) if survey.cross_check.is_sound(each.name, "fix", Quantity.VELOCITY)
    ]:
        receivers = [receiver for receiver in survey.of_type(wire.FIX) if receiver["fixed"].any()]
        lines = [Line("gps0", antennas[0].name, "the first fix is the origin, unless `datum` is set")]
        lines += [topic_line(f"gps{number}", other) for number, other in enumerate(antennas[1:], 1)]
        for number, antenna in enumerate(antennas):
            lines += survey.cross_check.corrections(f"gps{number}", antenna.name)
        yield left_out(receivers, f"it comes from the same antenna as {antennas[0].name}, or from a filter")
        yield Offer(
            Role.FUSES, [*lines, *_velocity(survey), *_heading(survey)], is_on_map=True, stands_alone=True
        )


def _velocity(survey: Survey) -> Iterator[Line]:
    for twist in survey.of_type(wire.TWIST_WITH_COVARIANCE, wire.TWIST_STAMPED):
        if (axes := axes_of(survey, twist)) is not Axes.ROBOT:
            yield Line("gps_velocity0", twist.name, "it follows the course of the fixes")
            if axes is Axes.NORTH_EAST_DOWN:
                yield Line("gps_velocity0_north_east_down", True)
            return


def _heading(survey: Survey) -> Iterator[Line]:
    """The drivers' own names are all that tells it from any other orientation."""
    for stream in survey.of_type(wire.IMU, wire.QUATERNION):
        if stream.name.endswith("heading") and not (stream.type == wire.IMU and stream["forces"].any()):
            yield Line("gps_heading0", stream.name, "from two antennas")
            return
