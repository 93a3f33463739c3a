"""Two publishers on one odometry topic, and what only looks like them."""

import numpy as np
import pytest
from fusion_runs import engine_for, late, notice, odometry, run, times, turned, warnings
from simulated import at

from estimator_nodes.core.estimation.estimate import Status

LAYOUTS = [{}, {"odom0_fuse": ["vx", "vy", "vyaw"], "two_d_mode": True, "smooth_lagged_data": True}]


def track(start, end, rate, y=lambda: 0.0):
    return [odometry(t, 0.5, pose=turned(xyz=(0.5 * t, y(), 0))) for t in times(start, end, rate)]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("rate", "apart"), [(30, 0.5), (5, 0.5), (30, 40.0)])
def test_a_second_publisher_is_named_and_degrades_the_status_while_it_lasts(layout, rate, apart):
    engine = engine_for(odom0="odom", **layout)
    estimates = run(engine, track(0, 8, 30), track(1.01, 5, rate, lambda: apart))
    assert notice(engine, f"odom: its poses hop between two tracks {apart:g} m", "publishers").first < at(3)
    assert {each.status for each in estimates if at(3) < each.stamp < at(5)} == {Status.DEGRADED}
    assert estimates[-1].status is Status.TRACKING


def test_noisy_poses_and_late_messages_are_not_taken_for_a_second_publisher():
    random = np.random.default_rng(1)
    noisy = [odometry(t, pose=turned(xyz=(*random.normal(0, 0.5, 2), 0))) for t in times(0, 60, 20)]
    shuffled = [late(message, random.uniform(0, 0.7)) for message in track(0, 20, 20)]
    for messages in (noisy, shuffled):
        engine = engine_for(odom0="odom", frequency=1.0, **LAYOUTS[1])
        run(engine, messages)
        assert warnings(engine) == []
