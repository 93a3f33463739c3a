"""A survey, as a table of topics and a drawing of the TF tree."""

from collections.abc import Iterator

from estimator_nodes.core.survey.streams import Stream
from estimator_nodes.core.survey.survey import STATIC, Survey
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.tables import Row

_DEEPEST = 50


def topic_rows(bag: Bag, survey: Survey) -> list[Row]:
    rows = []
    for name, topic in bag.topics.items():
        stream = survey.topics.get(name)
        row = {"topic": name, "type": topic.type.rpartition("/")[2], "frame": stream.frame if stream else ""}
        row["messages"] = f"{topic.messages:,}"
        rows.append(row | (_timing(stream) if stream and stream.count else {"rate": "", "delay": ""}))
    return rows


def tree_lines(survey: Survey) -> Iterator[str]:
    """A frame with two parents is drawn under both."""
    children = {child for _, child, _ in survey.edges}
    parents = sorted({parent for parent, _, _ in survey.edges}, key=lambda frame: (frame in children, frame))
    drawn: set[str] = set()
    for root in parents:
        if root not in drawn:
            yield root
            yield from _branches(survey, root, "", drawn)


def _branches(survey: Survey, frame: str, indent: str, drawn: set[str]) -> Iterator[str]:
    if frame in drawn or len(indent) > 3 * _DEEPEST:
        return
    drawn.add(frame)
    below = sorted(key for key in survey.edges if key[0] == frame)
    for key in below:
        _, child, kind = key
        last = key == below[-1]
        timing = _timing(survey.edges[key])
        how = STATIC if kind == STATIC else f"{timing['rate']}, delay {timing['delay']}"
        yield f"{indent}{'└─' if last else '├─'} {child}  ({how})"
        yield from _branches(survey, child, indent + ("   " if last else "│  "), drawn)


def _timing(stream: Stream) -> Row:
    rate, delay = stream.rate, stream.delay
    cells = {"rate": f"{rate:,.1f} Hz" if rate else "once", "delay": "no stamp"}
    if delay is not None:
        cells["delay"] = f"{round(1000 * delay)} ms" if abs(delay) < 10 else f"{delay:,.0f} s"
    return cells
