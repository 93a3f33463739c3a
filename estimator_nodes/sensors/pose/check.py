"""What `estimator check` asks of poses and twists."""

from collections.abc import Callable, Iterator
from typing import Any

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_twist_variances
from estimator_nodes.core.survey.streams import Columns, Remark, uncertain_speeds
from estimator_nodes.core.survey.survey import Survey

SURVEYED: dict[str, Callable[[Any], Columns]] = {
    wire.POSE: lambda message: {},
    wire.TWIST_WITH_COVARIANCE: uncertain_speeds,
}


def findings(survey: Survey) -> Iterator[Remark]:
    for twist in survey.of_type(wire.TWIST_WITH_COVARIANCE):
        yield from check_twist_variances(twist)
