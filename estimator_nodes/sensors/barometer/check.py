from collections.abc import Iterator, Mapping
from typing import Any

from estimator_nodes.core.survey.checks import check_gaps, count_bad
from estimator_nodes.core.survey.streams import Columns, Offer, Remark, Role, left_out, topic_line
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.sensors.barometer.reader import PRESSURES, Barometer


def _columns(message: Any) -> Columns:
    return {"pressure": (message.fluid_pressure,)}


SURVEYED = {Barometer.message_type: _columns}


def findings(survey: Survey) -> Iterator[Remark]:
    for stream in survey.of_type(Barometer.message_type):
        is_air = (PRESSURES[0] < stream["pressure"]) & (stream["pressure"] < PRESSURES[1])
        yield from check_gaps(stream)
        yield from count_bad(stream, ~is_air, "a pressure that air does not have", "send pascals, not hPa")


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    streams = survey.of_type(Barometer.message_type)
    if survey.odometries:
        yield left_out(streams, "a robot on wheels keeps to the ground")
    elif streams:
        yield Offer(Role.JOINS, [topic_line("barometer0", streams[0])])
