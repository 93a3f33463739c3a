"""Whether the sensors agree on the time, and come steadily."""

from collections.abc import Iterator

import numpy as np

from estimator_nodes.clock import ANOTHER_CLOCK, seconds
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.listener import is_among
from estimator_nodes.core.survey.checks import check_gaps
from estimator_nodes.core.survey.streams import Remark, Stream
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.offline.replay.playback import apart

_LATE = 0.25  # seconds


def check_clocks(survey: Survey) -> Iterator[Remark]:
    option = f"-p 'restamp_topics:=[{', '.join(to_restamp(survey))}]'"
    for stream in _streams(survey):
        if not (fault := _clock_fault(stream)):
            yield from _check_delay(stream, stream.delay or 0.0)
            yield from _check_stamps(stream)
        elif any(is_among(name, [_topic_of(stream)]) for name in survey.restamped):
            yield Remark("info", f"{fault}, which restamp_topics mends.")
        else:
            fix = "check its publisher's use_sim_time and clock (chrony or PTP)"
            yield Remark("error", f"{fault}; {fix}, or have it dated by its arrival with {option}.")
    for edge in survey.moving_edges():
        yield from check_gaps(edge)


def to_restamp(survey: Survey) -> list[str]:
    """The topics whose stamps are of no use as they are."""
    return sorted({_topic_of(stream) for stream in _streams(survey) if _clock_fault(stream)})


def history_for(delay: float) -> float | None:
    """The `history_length` that a delay calls for, unless it is negligible or is another clock."""
    return float(np.ceil(2 * delay)) if _LATE < delay <= seconds(ANOTHER_CLOCK) else None


def _streams(survey: Survey) -> list[Stream]:
    return [*survey.sensors, *survey.moving_edges()]


def _topic_of(stream: Stream) -> str:
    return "/tf" if stream.type == wire.TF else stream.name


def _clock_fault(stream: Stream) -> str:
    if np.count_nonzero(stream.stamps == 0) > stream.count / 2:
        return f"{stream.name} has a stamp of zero"
    if stream.delay and abs(stream.delay) > seconds(ANOTHER_CLOCK):
        return f"Clocks disagree: {stream.name} is stamped {apart(stream.delay)} the rest"
    return ""


def _check_delay(stream: Stream, delay: float) -> Iterator[Remark]:
    if history := history_for(delay):
        yield Remark(
            "warning",
            f"{stream.name} arrives {delay:.2f} s after its stamp. If that is a real delay, set "
            f"smooth_lagged_data: true and history_length: {history:.1f}; "
            "if not, synchronize the clocks.",
        )
    elif delay < -_LATE and stream.type != wire.TF:
        yield Remark(
            "warning", f"{stream.name} is stamped {-delay:.2f} s in the future; synchronize the clocks."
        )


def _check_stamps(stream: Stream) -> Iterator[Remark]:
    stamps = stream.stamps
    if (unset := np.count_nonzero(stamps == 0)) > 1:
        yield Remark(
            "warning", f"{stream.name} has a stamp of zero in {unset:,} messages; have its publisher set it."
        )
    elif (back := np.count_nonzero(np.diff(stamps) < -1e-3)) > stream.count / 100 and stream.type != wire.TF:
        yield Remark(
            "warning",
            f"The stamps of {stream.name} go back {back:,} times; give it one publisher and one clock.",
        )
