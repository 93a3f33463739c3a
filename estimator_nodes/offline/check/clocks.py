"""Whether the sensors agree on the time, and come steadily."""

from collections.abc import Iterator

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_gaps
from estimator_nodes.core.survey.streams import Remark, Stream
from estimator_nodes.core.survey.survey import Survey

_LATE = 0.25  # seconds
_ANOTHER_CLOCK = 2.0  # more than any delay, and than a localizer post-dates its TF


def check_clocks(survey: Survey) -> Iterator[Remark]:
    streams = [*survey.sensors, *survey.moving_edges()]
    delays = {stream.name: stream.delay for stream in streams if stream.delay is not None}
    # The clock that most streams keep; of two, the one nearer to the recorder's.
    common = sorted(delays.values(), key=abs)[(len(delays) - 1) // 2] if delays else 0.0
    if abs(common) > _ANOTHER_CLOCK:
        yield Remark(
            "error",
            f"Clocks disagree: the stamps are {_apart(common)} the recorder's. From a simulator, record "
            "/clock too, and run with use_sim_time: true; on a robot, synchronize its computers.",
        )
    else:
        common = 0.0
    for stream in streams:
        if stream.name in delays:
            yield from _check_delay(stream, delays[stream.name] - common)
        yield from _check_stamps(stream)
    for edge in survey.moving_edges():
        yield from check_gaps(edge)


def history_for(delay: float) -> float | None:
    """The `history_length` that a delay calls for, unless it is negligible or is another clock."""
    return float(np.ceil(2 * delay)) if _LATE < delay <= _ANOTHER_CLOCK else None


def _check_delay(stream: Stream, delay: float) -> Iterator[Remark]:
    if abs(delay) > _ANOTHER_CLOCK:
        yield Remark(
            "error",
            f"Clocks disagree: {stream.name} is stamped {_apart(delay)} the rest. Give its publisher "
            "the same use_sim_time as the others, or synchronize its computer (chrony or PTP).",
        )
    elif history := history_for(delay):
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
        level = "error" if unset > stream.count / 2 else "warning"
        yield Remark(
            level, f"{stream.name} has a stamp of zero in {unset:,} messages; have its publisher set it."
        )
    elif (back := np.count_nonzero(np.diff(stamps) < -1e-3)) > stream.count / 100 and stream.type != wire.TF:
        yield Remark(
            "warning",
            f"The stamps of {stream.name} go back {back:,} times; give it one publisher and one clock.",
        )


def _apart(delay: float) -> str:
    return f"{abs(delay):,.1f} s {'behind' if delay > 0 else 'ahead of'}"
