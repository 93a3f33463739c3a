"""What `estimator check` asks of sightings, and proposes for them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_mount
from estimator_nodes.core.survey.streams import Columns, Line, Offer, Remark, Role, topic_line
from estimator_nodes.core.survey.survey import Survey

SURVEYED: dict[str, Callable[[Any], Columns]] = dict.fromkeys(
    (wire.POINT_CLOUD, wire.MARKER_ARRAY), lambda message: {}
)
_PURPOSE = "Localizes among known landmarks."


def findings(survey: Survey) -> Iterator[Remark]:
    for sightings in survey.sightings:
        yield from check_mount(survey, sightings)


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    if "landmarks_file" in given and (seen := [*survey.sightings, *survey.of_type(wire.MARKER_ARRAY)]):
        yield Offer(Role.LOCALIZES, [topic_line("landmarks0", seen[0])], purpose=_PURPOSE)
    elif survey.sightings:
        topic = Line("landmarks0", survey.sightings[0].name, "needs landmarks_file (--landmarks)")
        yield Offer(Role.LACKS_MAP, [topic], purpose=_PURPOSE)
