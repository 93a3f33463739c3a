"""What `estimator check` asks of odometry, and proposes for it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_finite, check_gaps, check_twist_variances
from estimator_nodes.core.survey.proposal import Line, Offer, Role, left_out, topic_line
from estimator_nodes.core.survey.streams import Columns, Remark, speeds, uncertain_speeds, xyz
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.core.survey.twists import Axes, axes_of, speeds_in

SURVEYED: dict[str, Callable[[Any], Columns]] = {
    wire.ODOMETRY: lambda message: {"position": xyz(message.pose.pose.position)} | uncertain_speeds(message),
    wire.TWIST: speeds,
    wire.TWIST_STAMPED: lambda message: speeds(message.twist),
}


def findings(survey: Survey) -> Iterator[Remark]:
    for odometry in survey.of_type(wire.ODOMETRY):
        yield from check_gaps(odometry)
        yield from check_twist_variances(odometry)  # the pose of dead reckoning has no meaningful one
        yield from check_finite(odometry, "position", "speeds")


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
        fused = Line("odom0_fuse", ["vx", "vy", "vyaw"], "speeds, since the pose of dead reckoning drifts")
        yield from (Offer(Role.DRIVES, [topic]), Offer(Role.FUSES, [level, topic, fused]))
    elif survey.odom_frame:
        yield Offer(Role.DRIVES, [])  # the estimator reads it from TF unasked
    elif commands and not speeds_in(survey):
        yield Offer(
            Role.DRIVES,
            [Line("command_topic", commands[0].name, "there is no odometry, so commands stand in")],
        )
