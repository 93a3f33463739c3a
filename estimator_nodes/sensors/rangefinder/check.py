from collections.abc import Iterator, Mapping
from typing import Any

from estimator_nodes.core.survey.checks import check_gaps, check_mount
from estimator_nodes.core.survey.streams import Columns, Offer, Remark, Role, left_out, topic_line
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.sensors.rangefinder.reader import Rangefinder, is_echo, looks_down


def _columns(message: Any) -> Columns:
    return {"echo": (float(is_echo(message)),)}


SURVEYED = {Rangefinder.message_type: _columns}


def findings(survey: Survey) -> Iterator[Remark]:
    for stream in () if survey.odometries else survey.of_type(Rangefinder.message_type):
        yield from (*check_gaps(stream), *check_mount(survey, stream, "warning"))


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    streams = survey.of_type(Rangefinder.message_type)
    downward = [each for each in streams if (mount := survey.mount_of(each)) and looks_down(mount)]
    yield left_out(streams, "TF does not point it at the ground")
    yield left_out(
        downward, "a robot on wheels keeps to it" if survey.odometries else "it never sees the ground"
    )
    if not survey.odometries and (useful := [each for each in downward if each["echo"].any()]):
        yield Offer(Role.JOINS, [topic_line(f"rangefinder{i}", each) for i, each in enumerate(useful)])
