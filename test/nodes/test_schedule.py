import threading

from estimator_nodes.clock import SECOND
from estimator_nodes.nodes import schedule
from estimator_nodes.nodes.schedule import Schedule

MS = SECOND // 1000


def steps(period, times):
    """The milliseconds at which there is a step, each with whether it has a cycle."""
    plan = Schedule(period * MS)
    return [(time, plan.begin_step(time * MS)) for time in times if plan.has_step_due(time * MS)]


def test_cycles_fall_on_whole_periods_and_missed_ones_are_not_made_up():
    assert steps(20, [1005, 1019, 1020, 1021, 1095, 1099, 1100]) == [
        (time, True) for time in (1005, 1020, 1095, 1100)
    ]


def test_a_slow_cycle_has_steps_between_in_which_the_queues_are_emptied():
    assert steps(250, range(1000, 1251)) == [(1000, True), (1100, False), (1200, False), (1250, True)]


def test_a_clock_that_goes_back_has_a_cycle_at_once():
    assert steps(100, [5000, 1030, 1099, 1100]) == [(5000, True), (1030, True), (1100, True)]


def test_skipping_leads_to_the_first_cycle_after_that_time_and_never_back():
    plan = Schedule(20 * MS)
    plan.begin_step(1000 * MS)
    for time in (1045, 1010):
        plan.skip_to(time * MS)
        assert plan.next_step == 1060 * MS


def test_a_later_node_waits_for_the_cycle_of_the_same_instant(monkeypatch):
    monkeypatch.setattr(schedule, "_PATIENCE", 3600)
    first = Schedule(100 * MS)
    first.begin_step(1002 * MS)
    later = threading.Thread(target=first.wait_until_past, args=[1001 * MS])
    later.start()
    later.join(0.05)
    assert later.is_alive()

    first.end_cycle()
    later.join()


def test_a_node_that_is_stuck_is_waited_for_only_once(monkeypatch):
    first = Schedule(100 * MS)
    first.begin_step(1000 * MS)
    monkeypatch.setattr(schedule, "_PATIENCE", 0.001)
    first.wait_until_past(1000 * MS)

    monkeypatch.setattr(schedule, "_PATIENCE", 3600)
    later = threading.Thread(target=first.wait_until_past, args=[1100 * MS], daemon=True)
    later.start()
    later.join(60)
    assert not later.is_alive()
