import numpy as np
from fusion_runs import engine_for, notice, odometry, rolling, run
from simulated import at

from estimator_nodes.core.estimation.request import Request
from estimator_nodes.core.estimation.sensor import Sensor


class Singular(Sensor):
    deserves_estimate = True

    def fuse(self, track, reading):
        if reading.stamp == at(1.0):
            np.linalg.inv(np.zeros((2, 2)))


def test_numbers_that_break_down_within_a_burst_cost_only_a_fresh_start():
    engine, sensor = engine_for(odom0="odom", frequency=10.0), Singular("singular")
    run(engine, rolling(1.0))
    engine.receive("odom", *odometry(1.1)[2:], at(1.1))
    for time in (1.0, 1.05):
        engine.estimator.add(sensor, Request(at(time)))
    engine.tick(at(1.1))
    assert notice(engine, "starts afresh").level == "error"
