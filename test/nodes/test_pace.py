import pytest

from estimator_nodes.clock import SECOND
from estimator_nodes.nodes.schedule import Pace


def warnings(rate, clock_rate=0, start=100, pace=None):
    """What ten seconds of ticks at this rate give, when 40 Hz is wanted."""
    pace, found = pace or Pace(SECOND // 40), []
    for tick in range(round(10 * rate)):
        pace.clock_steps += round(clock_rate / rate)
        found.append(pace.shortfall(round((start + tick / rate) * SECOND)))
    return [text for text in found if text]


def test_a_rate_within_five_percent_is_good_enough():
    assert warnings(38.5) == []


@pytest.mark.parametrize(
    ("clock_rate", "cause"), [(10, "clock ticks"), (30, "computing time"), (0, "computing time")]
)
def test_a_shortfall_names_both_rates_and_the_cause(clock_rate, cause):
    first, *_ = warnings(10, clock_rate)
    assert "10 Hz instead of 40 Hz" in first
    assert cause in first


def test_a_clock_that_jumps_back_does_not_end_the_watch():
    pace = Pace(SECOND // 40)
    assert not warnings(40, start=1000, pace=pace)
    assert warnings(10, start=100, pace=pace)
