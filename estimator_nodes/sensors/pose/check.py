"""What `estimator check` asks of poses and twists."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_twist_variances, speeds_in, twist_series
from estimator_nodes.core.survey.series import Quantity, Series
from estimator_nodes.core.survey.streams import (
    Columns,
    Line,
    Offer,
    Remark,
    Role,
    left_out,
    topic_line,
    uncertain_speeds,
)
from estimator_nodes.core.survey.survey import Survey

SURVEYED: dict[str, Callable[[Any], Columns]] = {
    wire.POSE: lambda message: {},
    wire.TWIST_WITH_COVARIANCE: uncertain_speeds,
}


def findings(survey: Survey) -> Iterator[Remark]:
    for twist in speeds_in(survey):
        yield from check_twist_variances(twist)


def series(survey: Survey) -> Iterator[Series]:
    for twist in speeds_in(survey):
        if mount := survey.mount_of(twist):
            velocity, turn = twist_series(survey, twist, mount)
            yield from (velocity, turn) if twist["speeds"][:, 2].any() else (velocity,)


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    poses = [pose for pose in survey.of_type(wire.POSE) if not pose.name.endswith("initialpose")]
    yield left_out(poses, "it may be a localizer's output; if it is a sensor's, give it as pose0")
    if speeds := speeds_in(survey):
        yield left_out(speeds, "one source of speed is enough; to fuse this one too, give it as a twistN")
        if not survey.odometries:
            topic, verdict = topic_line("twist0", speeds[0]), survey.cross_check
            names = ["vx", "vy"] * verdict.is_usable(topic.value, "twist", Quantity.VELOCITY)
            if speeds[0]["speeds"][:, 2].any() and verdict.is_usable(topic.value, "twist", Quantity.TURN):
                names.append("vyaw")
            lines = [topic, Line("twist0_fuse", names), *verdict.corrections("twist0", topic.value, "twist")]
            level = Line(
                "two_d_mode", True, "a robot on the ground; false also tracks height, roll and pitch"
            )
            if names:
                yield Offer(Role.FUSES, [level, *lines], stands_alone="vyaw" in names)
