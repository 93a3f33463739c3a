import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.files.landmarks import read_landmarks
from estimator_nodes.files.maps import read_map
from estimator_nodes.simulation import START, hall
from estimator_nodes.simulation.engine import SimulatorEngine, simulation_of
from estimator_nodes.simulation.parameters import SimulatorSettings

ALL_SENSORS = ("odometry", "commands", "landmarks", "lidar", "imu", "gps")


def published(engine, ticks):
    return [(topic, encode()) for tick in range(ticks) for topic, encode in engine.tick(tick).messages]


def test_the_node_publishes_the_simulation_on_the_topics_and_types_it_advertises():
    settings = SimulatorSettings(sensors=ALL_SENSORS, robots=2, duration=1, speed_up=4)
    engine = SimulatorEngine(settings)
    sent = published(engine, 60)
    assert engine.finished and engine.period == SECOND // 200
    assert {topic for topic, _ in sent} == set(engine.publications) > {"robot2/scan", "/tf", "map"}
    assert all(wire.decode(data, engine.publications[topic].types[0]) for topic, data in sent)
    sensed = [data for topic, data in sent if topic not in ("/clock", "map", "true_landmarks")]
    assert sensed == [message.data for message in simulation_of(settings).messages(1)]


def test_the_clock_stands_and_the_sensors_wait_during_the_start_delay():
    engine = SimulatorEngine(SimulatorSettings(start_delay=0.1))
    assert {topic for topic, _ in published(engine, 5)} == {"/clock", "map", "true_landmarks"}
    clocks = [
        wire.decode(data, wire.CLOCK).clock for topic, data in published(engine, 2) if topic == "/clock"
    ]
    assert [clock.sec * SECOND + clock.nanosec - START for clock in clocks] == [0, SECOND // 50]


def test_only_the_first_robots_see_landmarks_and_only_the_very_first_is_kidnapped():
    plain = simulation_of(SimulatorSettings(robots=2))
    varied = simulation_of(SimulatorSettings(robots=2, robots_seeing_landmarks=1, kidnap_times=(0,)))
    assert [robot.sensors[1].sees_landmarks for robot in varied.robots] == [True, False]
    assert [plain.truth(START, name) == varied.truth(START, name) for name in ("robot1", "robot2")] == [
        False,
        True,
    ]


def test_the_world_is_saved_but_overwrites_nothing(tmp_path):
    (tmp_path / "landmarks.csv").write_text("id,x,y\n7,1,2\n")
    engine = SimulatorEngine(SimulatorSettings(save_world=str(tmp_path)))
    assert np.array_equal(read_map(tmp_path / "map.yaml", print).cells, hall().grid().cells)
    assert read_landmarks(tmp_path / "landmarks.csv").ids == (7,)
    (notice,) = engine.monitor.take_log()
    assert "landmarks.csv exists and was kept" in notice.text
