"""What any node says of its inputs and its warnings on `/diagnostics`."""

from collections.abc import Iterator

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.monitor import InputRecord, Monitor
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.encode import DiagnosticEntry
from estimator_nodes.core.messages.engine import Topic

DIAGNOSTICS = Topic("/diagnostics", (wire.DIAGNOSTIC_ARRAY,))
OK, WARN, ERROR = range(3)
_NOTICE_LIFE = 10 * SECOND


def details_of(name: str, monitor: Monitor, now: int) -> Iterator[DiagnosticEntry]:
    for topic, record in monitor.inputs.items():
        yield DiagnosticEntry(OK, f"{name}: {topic}", f"{record.used} used", _counts(record))
    recent = [n for n in monitor.notices.values() if n.level != "info" and abs(now - n.last) < _NOTICE_LIFE]
    message = recent[-1].text if recent else "none"
    values = {notice.text: f"{notice.count} times" for notice in recent}
    yield DiagnosticEntry(WARN if recent else OK, f"{name}: warnings", message, values)


def _counts(record: InputRecord) -> dict[str, str]:
    rejected = {f"rejected: {reason}": str(count) for reason, count in record.rejected.items()}
    return {"received": str(record.received), "used": str(record.used)} | rejected
