import pytest
import yaml
from fusion_runs import engine_for, warnings
from pages import blocks
from simulated import estimates, position_errors

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.simulation import Gps, Imu, Odometry, Robot, Simulation

EXAMPLES = [*blocks("robot_localization", "yaml"), *blocks("gps-and-imu", "yaml")]


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_tracks_a_simulated_robot(example):
    (node,) = yaml.safe_load(example).values()
    values = node["ros__parameters"]
    sensors = [
        Odometry(rate=10, tf="gps0" in values),
        Imu(rate=20, topic=values.get("imu0", "imu")),
        Gps(noise=0.2),
    ]
    simulation, engine = Simulation(Robot(sensors, speed=1.0)), engine_for(**values, frequency=2.0)
    last = estimates(engine, simulation, 15)[-1]
    assert (last.status, warnings(engine)) == (Status.TRACKING, [])
    assert position_errors([last], simulation)[0] < 1.0
