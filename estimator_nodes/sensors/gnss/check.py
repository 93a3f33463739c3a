"""What `estimator check` asks of a receiver, and proposes for it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_gaps, check_mount, check_variances, count_bad
from estimator_nodes.core.survey.proposal import Line, Offer, Role
from estimator_nodes.core.survey.streams import Columns, Remark
from estimator_nodes.core.survey.survey import Survey


def _columns(message: Any) -> Columns:
    fixed = message.status.status >= 0 and np.isfinite(message.latitude + message.longitude)
    return {"fixed": (float(fixed),), "position_covariance": message.position_covariance[:5:4]}


SURVEYED = {wire.FIX: _columns}


def findings(survey: Survey) -> Iterator[Remark]:
    for receiver in survey.of_type(wire.FIX):
        # An antenna's offset is usually small beside the error of a fix.
        yield from (*check_gaps(receiver), *check_mount(survey, receiver, "warning"))
        if (fixed := receiver["fixed"][:, 0] > 0).any():
            yield from check_variances(
                f"{receiver.name}: position_covariance", receiver["position_covariance"][fixed]
            )
        yield from count_bad(receiver, ~fixed, "no fix", "give the antenna open sky, and wait for a fix")


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    if receivers := [receiver for receiver in survey.of_type(wire.FIX) if receiver["fixed"].any()]:
        topic = Line("gps0", receivers[0].name, "the first fix is the origin, unless `datum` is set")
        yield Offer(Role.FUSES, [topic], is_on_map=True)
