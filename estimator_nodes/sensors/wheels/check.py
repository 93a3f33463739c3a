"""What `estimator check` asks of odometry, and proposes for it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import (
    Axes,
    axes_of,
    check_finite,
    check_gaps,
    check_twist_variances,
    speeds_in,
    twist_series,
)
from estimator_nodes.core.survey.series import Misreading, Quantity, Series, Values, at_base
from estimator_nodes.core.survey.streams import (
    Columns,
    Line,
    Offer,
    Remark,
    Role,
    Stream,
    left_out,
    speeds,
    topic_line,
    uncertain_speeds,
    xyz,
    yaw_of,
)
from estimator_nodes.core.survey.survey import Survey, is_derived
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.wheels.parameters import OdometryInput

_IN_TWIST = {Quantity.VELOCITY: ["vx", "vy"], Quantity.TURN: ["vyaw"]}
_IN_POSE = {Quantity.VELOCITY: ("xy", "position"), Quantity.TURN: ("yaw", "orientation")}
_UNTURNED = (
    "lies along the axes of the odometry's frame, to judge by {}; have the driver send it along the robot's"
)


def _columns(message: Any) -> Columns:
    pose = message.pose.pose
    return {"position": xyz(pose.position), "yaw": (yaw_of(pose.orientation),)} | uncertain_speeds(message)


SURVEYED: dict[str, Callable[[Any], Columns]] = {
    wire.ODOMETRY: _columns,
    wire.TWIST: speeds,
    wire.TWIST_STAMPED: lambda message: speeds(message.twist),
}


def findings(survey: Survey) -> Iterator[Remark]:
    for odometry in survey.of_type(wire.ODOMETRY):
        yield from check_gaps(odometry)
        yield from check_twist_variances(odometry)  # the pose of dead reckoning has no meaningful one
        yield from check_finite(odometry, "position", "speeds")


def series(survey: Survey) -> Iterator[Series]:
    for rank, odometry in enumerate(survey.odometries):
        mount = survey.transforms.lookup(survey.base_of(), odometry.frame or survey.base_of())
        if mount and not (rank and is_derived(odometry)):
            yield from _twist_and_pose(survey, odometry, mount)


def _twist_and_pose(survey: Survey, odometry: Stream, mount: Transform) -> Iterator[Series]:
    clock, twists = survey.resampler(odometry), twist_series(survey, odometry, mount)
    velocity, turn = twists
    (vx, vy, _), yaws = odometry["speeds"].T, odometry["yaw"][:, 0]
    unturned, _ = at_base(mount, clock.rates((vx + 1j * vy) * np.exp(-1j * yaws)), turn.values)
    yield from (velocity._replace(misreadings=[Misreading(_UNTURNED, unturned)]), turn)
    for twist, values in zip(
        twists, at_base(mount, *map(clock.steps, _steps(odometry).values())), strict=True
    ):
        yield twist._replace(part="pose", values=values, trust=twist.trust + 1, stuck=False)


def _steps(odometry: Stream) -> dict[Quantity, Values]:
    """From each pose to the next, along the robot's axes."""
    (x, y, _), yaws = odometry["position"].T, odometry["yaw"][:, 0]
    turns = np.angle(np.exp(1j * np.diff(yaws)))
    return {
        Quantity.VELOCITY: np.diff(x + 1j * y) * np.exp(-1j * (yaws[:-1] + turns / 2)),
        Quantity.TURN: turns,
    }


def _fused(survey: Survey, odometry: Stream) -> list[Line]:
    """Each speed is taken from the twist if that will do, and else from the changes of the pose."""
    verdict, names, lines = survey.cross_check, [], []
    for quantity, (variable, noise) in _IN_POSE.items():
        if verdict.is_usable(odometry.name, "twist", quantity):
            names += _IN_TWIST[quantity]
        elif verdict.is_sound(odometry.name, "pose", quantity):
            names.append(variable)
            lines.append(Line("odom0_differential", True, "the pose's changes stand in for the twist"))
            lines.append(
                Line(f"odom0_{noise}_noise", _noise(survey, odometry, quantity), "as its steps scatter")
            )
    is_usual = names == list(OdometryInput.usual)
    why = "speeds, since the pose of dead reckoning drifts" if is_usual else "what agrees with the others"
    lines += verdict.corrections("odom0", odometry.name, "twist")
    return [Line("odom0_fuse", names, why), *lines] if names else []


def _noise(survey: Survey, odometry: Stream, quantity: Quantity) -> float:
    """A pose's covariance says nothing of its steps. Their rate gets a variance of 2 · noise² · period."""
    period = survey.resampler(odometry).period
    scatter = np.nanmean(abs(np.diff(_steps(odometry)[quantity]))) / period
    return float(f"{max(scatter, quantity.slack) / np.sqrt(2 * period):.2g}")


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    twists = survey.of_type(wire.TWIST_STAMPED, wire.TWIST)
    commands = [twist for twist in twists if axes_of(survey, twist) is Axes.ROBOT]
    yield left_out(commands, "it is taken for commands, and what is measured is better")
    yield left_out(
        survey.odometries[1:], "it may be a filter's output; if it is a sensor's, give it as odom1"
    )
    if survey.odometries:
        topic = topic_line("odom0", survey.odometries[0])
        level = Line("two_d_mode", True, "a wheeled robot; false also tracks height, roll and pitch")
        is_sound = all(survey.cross_check.is_sound(topic.value, "pose", each) for each in _IN_POSE)
        yield Offer(Role.DRIVES, [topic], is_faulty=not is_sound)
        if fused := _fused(survey, survey.odometries[0]):
            yield Offer(Role.FUSES, [level, topic, *fused], stands_alone=True)
    elif survey.odom_frame:
        yield Offer(Role.DRIVES, [])  # the estimator reads it from TF unasked
    elif commands and not speeds_in(survey):
        yield Offer(
            Role.DRIVES,
            [Line("command_topic", commands[0].name, "there is no odometry, so commands stand in")],
        )
