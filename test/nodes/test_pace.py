import pytest

from estimator_nodes.clock import SECOND
from estimator_nodes.nodes.pace import Pace


def warnings(rate, busy_share, simulated, start=100, pace=None):
    """What ten seconds of ticks at this rate give, when 40 Hz is wanted."""
    pace, found = pace or Pace(), []
    for tick in range(round(10 * rate)):
        pace.worked(busy_share / rate)
        time = start + tick / rate
        found.append(pace.shortfall(SECOND // 40, round(time * SECOND), time, simulated))
    return [text for text in found if text]


def test_a_rate_within_five_percent_is_good_enough():
    assert warnings(38.5, 0.9, simulated=False) == []


@pytest.mark.parametrize(
    ("busy_share", "simulated", "cause"),
    [(0.1, True, "clock ticks"), (0.9, True, "computing time"), (0.1, False, "computing time")],
)
def test_a_shortfall_names_both_rates_and_the_cause(busy_share, simulated, cause):
    first, *_ = warnings(10, busy_share, simulated)
    assert "10 Hz instead of 40 Hz" in first
    assert cause in first


def test_a_clock_that_jumps_back_does_not_end_the_watch():
    pace = Pace()
    assert not warnings(40, 0.1, True, start=1000, pace=pace)
    assert warnings(10, 0.1, True, start=100, pace=pace)
