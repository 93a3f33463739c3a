"""Whether the inputs that should keep coming still do, and can be trusted."""

from typing import NamedTuple

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.monitor import InputRecord, Monitor

_FIRST_MESSAGE_GRACE = 5 * SECOND
_SHORTEST_TIMEOUT = SECOND // 2
_MISSED_MESSAGES = 5
_GLANCE = SECOND // 10
_DOUBT_LIFE = 2 * SECOND


class Verdict(NamedTuple):
    status: Status
    reason: str = ""


HEALTHY = Verdict(Status.TRACKING)


class Watchdog:
    def __init__(self, monitor: Monitor, coast_limit: int) -> None:
        self._monitor, self._coast_limit = monitor, coast_limit
        self._timeouts: dict[str, int | None] = {}
        self._optional: set[str] = set()
        self._needs_motion_data = False
        self._since: int | None = None
        self._verdict, self._checked_at = HEALTHY, 0
        self._missing: set[str] = set()

    def watch(self, topic: str, timeout: int | None = None, measures_motion: bool = False) -> None:
        """With no timeout, the topic's own rate sets one."""
        self._timeouts[topic] = timeout
        self._needs_motion_data |= measures_motion

    def excuse(self, topic: str) -> None:
        """The robot may lack this input, which is missed only once it has been heard."""
        self._optional.add(topic)

    def restart(self) -> None:
        self._since = None
        for topic in self._timeouts:
            self._monitor.inputs[topic].last_used = None

    def check(self, now: int) -> Verdict:
        """While all is well, not every cycle needs to look."""
        if self._verdict is not HEALTHY or not 0 <= now - self._checked_at < _GLANCE:
            self._verdict, self._checked_at = self._look(now), now
        return self._verdict

    def _look(self, now: int) -> Verdict:
        self._since = now if self._since is None else self._since
        complaints, shortest_wait = [], now - self._since
        for topic, timeout in self._timeouts.items():
            record = self._monitor.inputs[topic]
            if record.last_received is None and topic in self._optional:
                continue
            wait = now - (self._since if record.last_used is None else record.last_used)
            shortest_wait = min(shortest_wait, wait)
            if wait > (timeout or _timeout_for(record)):
                complaints.append(_complaint(topic, record, now, wait))
                self._monitor.warn((topic, "silent"), f"{complaints[-1]}.", goes_on=topic in self._missing)
                self._missing.add(topic)
                continue
            self._missing.discard(topic)
            if record.doubt and abs(now - record.doubt.last) < _DOUBT_LIFE:
                complaints.append(record.doubt.text.rstrip("."))
        if not complaints:
            return HEALTHY
        if self._needs_motion_data and shortest_wait > self._coast_limit:
            return Verdict(Status.LOST, f"no input for longer than coast_limit: {'; '.join(complaints)}")
        return Verdict(Status.DEGRADED, "; ".join(complaints))


def _timeout_for(record: InputRecord) -> float:
    if record.last_used is None or not record.usual_gap:
        return _FIRST_MESSAGE_GRACE
    return max(_SHORTEST_TIMEOUT, _MISSED_MESSAGES * record.usual_gap)


def _complaint(topic: str, record: InputRecord, now: int, wait: int) -> str:
    if record.last_received is None:
        return f"{topic} has sent nothing in {seconds(wait):.1f} s; check the topic's name and its publisher"
    if now - record.last_received > wait / 2:
        return f"{topic} has been silent for {seconds(now - record.last_received):.1f} s"
    because = f" (last rejection: {record.last_rejection})" if record.last_rejection else ""
    return f"{topic} has given nothing usable for {seconds(wait):.1f} s{because}"
