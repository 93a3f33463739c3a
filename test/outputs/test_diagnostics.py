"""How trouble reaches the user: the status's level, `/diagnostics` and the log."""

import math

from fusion_runs import engine_for, odometry, published, rolling, times
from simulated import cycles

WHEELS = {"odom0": "odom", "odom0_fuse": ["vx", "vy", "vyaw"], "two_d_mode": True, "frequency": 5.0}
OK, WARN, ERROR = range(3)


def sent(engine, messages, topic):
    """Encoded as each cycle ends, as a node does."""
    return [each for cycle in cycles(engine, messages) for each in published(engine, [cycle], topic)]


def test_silence_turns_the_status_to_a_warning_and_then_an_error_until_data_returns():
    statuses = sent(engine_for(**WHEELS), rolling(1) + rolling(32, start=31), "~/status")
    levels = [(status.message, status.level) for status in statuses]
    assert list(dict.fromkeys(levels)) == [("tracking", OK), ("degraded", WARN), ("lost", ERROR)]
    assert levels[-1] == ("tracking", OK)


def test_a_warning_is_counted_in_the_diagnostics_until_its_cause_has_gone():
    messages = [odometry(t, math.nan if t < 0.5 else 1.0) for t in times(0, 12)]
    reports = [report.status[-1] for report in sent(engine_for(**WHEELS), messages, "/diagnostics")]
    assert reports[2].level == WARN
    assert {each.key: each.value for each in reports[2].values} == {
        "odom: vx is nan, and is skipped.": "5 times"
    }
    assert (reports[-1].level, reports[-1].message) == (OK, "none")


def test_a_recurring_warning_is_logged_every_ten_seconds_with_its_count():
    engine, counts = engine_for(**WHEELS), []
    for _ in cycles(engine, [odometry(t, math.nan) for t in times(0, 21)]):
        counts += [notice.count for notice in engine.monitor.take_log() if "vx is nan" in notice.text]
    assert counts == [1, 101, 201]
