"""The estimator's book-keeping: what became of each input, and what the user should be told."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field

from estimator_nodes.clock import SECOND
from estimator_nodes.filters import linalg
from estimator_nodes.filters.gaussian import Innovation

DISCOVERY = 2 * SECOND  # another node's transforms can take this long to reach us
NO_MEASUREMENT = "no measurement"  # the reason for leaving out a message that is right to hold none
_LOG_INTERVAL = 10 * SECOND
_NEWS_INTERVAL = SECOND  # for information, which is logged only when it changes
_MAX_NOTICES = 500


@dataclass(slots=True)
class InputRecord:
    """`received` counts messages. The rest count measurements, of which a message may hold several."""

    received: int = 0
    used: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    last_received: int | None = None
    last_used: int | None = None
    last_rejection: str = ""
    usual_gap: float = 0.0  # ns between messages, weighted towards the long gaps
    doubt: "Notice | None" = None  # the latest reason to distrust what has been used


@dataclass(slots=True)
class Notice:
    level: str  # info, warning or error
    text: str
    first: int
    last: int
    count: int = 1
    logged_at: int | None = None


class Monitor:
    def __init__(self) -> None:
        self.now = 0
        self.inputs: defaultdict[str, InputRecord] = defaultdict(InputRecord)
        self.notices: dict[Hashable, Notice] = {}
        self.readouts: dict[str, str] = {}  # figures for the diagnostics, by name
        self.on_innovation: Callable[[str, int, Innovation], None] | None = None
        self.on_position: Callable[[float, float, bool], None] | None = None
        """Is told each x and y that a sensor gives outright, and whether it was used."""
        self.untimed: Notice | None = None  # a feat whose duration the shell has yet to tell
        self.provisional: set[Hashable] = set()
        """The keys of warnings that start-up may explain. They are logged once discovery has had its time."""
        self._unlogged: dict[Hashable, Notice] = {}

    def received(self, topic: str, now: int) -> None:
        self.now, record = now, self.inputs[topic]
        if record.last_received is not None and now > record.last_received:
            gap, usual = now - record.last_received, record.usual_gap
            # An outage is capped, or it would teach us that outages are normal.
            record.usual_gap += (
                (0.3 if gap > usual else 0.01) * (min(gap, 10 * usual) - usual) if usual else gap
            )
        record.received += 1
        record.last_received = now

    def used(self, topic: str, count: int = 1) -> None:
        record = self.inputs[topic]
        record.used += count
        record.last_used = self.now

    def rejected(self, topic: str, reason: str) -> None:
        """Count a measurement that was left out in the normal course of things."""
        record = self.inputs[topic]
        record.rejected[reason] += 1
        record.last_rejection = reason

    def excused(self, topic: str) -> None:
        """Count a message by which a sound sensor says that it has nothing to measure."""
        self.rejected(topic, NO_MEASUREMENT)
        self.used(topic, count=0)

    def dropped(self, topic: str, reason: str, explanation: str) -> None:
        """Count a measurement that was left out because something needs fixing."""
        self.rejected(topic, reason)
        self.warn((topic, reason), f"{topic}: {explanation}")

    def distrust(self, topic: str, reason: str, explanation: str) -> None:
        """Warn of a fault that leaving out messages cannot cure. While it lasts, the status is degraded."""
        self.warn((topic, reason), f"{topic}: {explanation}")
        self.inputs[topic].doubt = self.notices[topic, reason]

    def judged(self, topic: str, stamp: int, innovation: Innovation, count: int = 1) -> None:
        """The innovation may be that of `count` measurements of one size, accepted together."""
        if innovation.accepted:
            self.used(topic, count)
        else:
            self.rejected(topic, "outlier")
        if self.on_innovation:
            for part in _in_turn(innovation, count) if count > 1 else (innovation,):
                self.on_innovation(topic, stamp, part)

    def inform(self, key: Hashable, text: str) -> None:
        self._note("info", key, text)

    def inform_of_feat(self, key: Hashable, text: str) -> None:
        """For work whose duration the user will want to know. An engine has no clock to measure it with."""
        self.inform(key, text)
        self.untimed = self.notices[key]

    def took(self, duration: float) -> None:
        """The shell's word on how many seconds its last call into the engine took."""
        if self.untimed:
            self.untimed.text += f" That took {duration:.2f} s."
            self.untimed = None

    def warn(self, key: Hashable, text: str, goes_on: bool = False) -> None:
        """Notices with one key are one notice, with the latest text. Trouble that `goes_on` counts once."""
        self._note("warning", key, text, count=not (goes_on and key in self.notices))

    def withdraw(self, key: Hashable) -> None:
        """Take back a provisional warning whose cause has gone, unless it outlasted discovery."""
        if (notice := self.notices.get(key)) and notice.last - notice.first < DISCOVERY:
            self._forget(key)

    def error(self, key: Hashable, text: str) -> None:
        self._note("error", key, text)

    def take_log(self) -> list[Notice]:
        """New notices, and warnings that have recurred since they were logged a while ago."""
        due = [key for key, notice in self._unlogged.items() if self._is_due(key, notice)]
        repeats = (self._unlogged.pop(key) for key in due)
        notices = [notice for notice in repeats if not self._is_over(notice)]
        for notice in notices:
            notice.logged_at = self.now
        return notices

    def _is_due(self, key: Hashable, notice: Notice) -> bool:
        if key in self.provisional and 0 <= self.now - notice.first < DISCOVERY:
            return False
        interval = _NEWS_INTERVAL if notice.level == "info" else _LOG_INTERVAL
        return notice.logged_at is None or abs(self.now - notice.logged_at) >= interval

    def _is_over(self, notice: Notice) -> bool:
        """To repeat a warning long after its cause has gone would mislead."""
        return notice.logged_at is not None and self.now - notice.last > 2 * SECOND

    def _note(self, level: str, key: Hashable, text: str, count: int = 1) -> None:
        notice = self.notices.get(key)
        is_news = notice is None or level != "info" or text != notice.text
        if notice is None:
            if len(self.notices) >= _MAX_NOTICES:  # keys may hold text from messages
                self._forget(min(self.notices, key=lambda other: self.notices[other].last))
            notice = self.notices[key] = Notice(level, text, self.now, self.now, count=0)
        notice.text, notice.last, notice.count = text, self.now, notice.count + count
        if is_news:
            self._unlogged[key] = notice

    def _forget(self, key: Hashable) -> None:
        del self.notices[key]
        self._unlogged.pop(key, None)


def _in_turn(together: Innovation, count: int) -> Iterator[Innovation]:
    """What each measurement's innovation would have been, had they been fused one after another."""
    root, size = linalg.cholesky(together.covariance), len(together.residual) // count
    white = linalg.whiten(root, together.residual.reshape(-1, 1)).ravel()
    for part in (slice(start, start + size) for start in range(0, len(white), size)):
        own = root[part, part].copy()
        residual = own.dot(white[part])
        yield Innovation(residual, own.dot(own.T), *linalg.score(own, residual), together.accepted)
