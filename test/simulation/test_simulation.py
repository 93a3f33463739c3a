import math
import tracemalloc
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.models.grid import FREE, OCCUPIED, UNKNOWN
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation import (
    START,
    Commands,
    Gps,
    Imu,
    Lidar,
    Odometry,
    Robot,
    Route,
    Sightings,
    Simulation,
    Truth,
    box,
    corridor,
    hall,
    l_shaped_room,
    team,
)

EXACT_WHEELS = {"forward_noise": 0, "sideways_noise": 0, "drift_noise": 0, "turn_noise": 0}
EXACT_SIGHTINGS = Sightings(range_noise=0, bearing_noise=0, fields=("x", "y", "id"))
EVERYTHING = [Odometry(), Commands(), Imu(), Sightings(), Lidar(), Gps(), Truth()]


def heard(simulation, topic, duration):
    return [wire.decode(m.data, m.type) for m in simulation.messages(duration) if m.topic == topic]


def points(cloud):
    return cloud.data.view([(field.name, "<i4" if field.name == "id" else "<f4") for field in cloud.fields])


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


@pytest.mark.parametrize("world", [hall(), l_shaped_room(), corridor()])
def test_routes_start_at_the_origin_close_smoothly_and_keep_clear_of_walls(world):
    distances = np.arange(0, 1.2 * world.route.length, 0.05)
    places = np.array([world.route.at(distance) for distance in distances])
    assert_allclose(places[0, :3], 0, atol=1e-12)
    assert_allclose(np.hypot(*np.diff(places[:, :2], axis=0).T), 0.05, rtol=1e-3)
    assert abs(np.diff(places[:, 2])).max() < 0.13
    grid = world.grid()
    for offset in [(0.3, 0), (-0.3, 0), (0, 0.3), (0, -0.3)]:
        columns, rows = grid.cells_at(places[:, :2] + offset).T
        assert (grid.cells[rows, columns] == FREE).all()


def test_a_route_with_no_room_for_its_curves_is_refused():
    with pytest.raises(ValueError, match="too short"):
        Route(box(0, 0, 5, 1), radius=1)


def test_the_map_is_unknown_outside_the_walls_and_inside_obstacles():
    grid = hall().grid()
    columns, rows = grid.cells_at([(2, 3), (-3.3, 0), (1, 3), (0, 0)]).T
    assert grid.cells[rows, columns].tolist() == [UNKNOWN, UNKNOWN, OCCUPIED, FREE]


def test_a_seed_fixes_the_run_and_other_sensors_do_not_disturb_it():
    def odometry(sensors, seed):
        return [m for m in Simulation(Robot(sensors), seed=seed).messages(1) if m.topic == "/odom"]

    assert odometry([Odometry()], 1) == odometry(EVERYTHING[::-1], 1) != odometry([Odometry()], 2)


def test_delayed_messages_keep_their_stamps_and_outages_lose_theirs():
    simulation = Simulation(Robot([Odometry(), Gps(rate=1, delay=0.3, outages=[(1, 3)])]))
    messages = list(simulation.messages(4))
    assert [m.now for m in messages] == sorted(m.now for m in messages)
    assert [m.now - START for m in messages if m.topic == "/fix"] == [300_000_000, 3_300_000_000]
    assert [wire.stamp_of(fix.header) - START for fix in heard(simulation, "/fix", 4)] == [0, 3 * SECOND]


def test_exact_odometry_retraces_the_truth_through_a_stop():
    simulation = Simulation(Robot([Odometry(**EXACT_WHEELS), Truth()], stops=[(0, 2), (25, 30)]))
    odometry, truth = heard(simulation, "/odom", 40)[-1], heard(simulation, "/truth", 40)[-1]
    expected = simulation.truth(START + 40 * SECOND).planar
    assert wire.transform_of(odometry.pose.pose).planar == pytest.approx(expected, abs=1e-3)
    assert wire.transform_of(truth.pose.pose).planar == pytest.approx(expected)
    assert simulation.truth(START + 25 * SECOND).planar == pytest.approx(
        simulation.truth(START + 30 * SECOND).planar
    )


@pytest.mark.parametrize("rate", [2, 20])
def test_odometry_drifts_by_its_stated_noise_at_any_rate(rate):
    robot = Robot([Odometry(rate=rate, drift_noise=1e-3, tf=False)], speed=2)
    last = [deque(Simulation(robot, seed=seed).messages(2), maxlen=1)[0] for seed in range(200)]
    ends = [wire.transform_of(wire.decode(m.data, m.type).pose.pose).planar for m in last]
    assert_allclose(np.std(ends, axis=0), np.sqrt(4) * np.array([0.02, 0.01, 1e-3]), rtol=0.15)


@pytest.mark.parametrize("stamped", [True, False])
def test_commands_carry_the_scale_and_the_turn_bias(stamped):
    commands = Commands(**EXACT_WHEELS, scale=1.1, turn_bias=0.02, stamped=stamped)
    (message,) = heard(Simulation(Robot([commands])), "/cmd_vel", 0)
    twist = message.twist if stamped else message
    assert (twist.linear.x, twist.angular.z) == pytest.approx((0.55, 0.02))


def test_a_kidnap_moves_the_robot_but_not_its_odometry():
    simulation = Simulation(Robot([Odometry(**EXACT_WHEELS)], kidnaps={1: 6}))
    assert simulation.truth(START + 2 * SECOND).planar == pytest.approx((7, 0, 0))
    assert heard(simulation, "/odom", 2)[-1].pose.pose.position.x == pytest.approx(1)


def test_sightings_point_at_their_landmarks_through_the_published_mount():
    sensor = replace(EXACT_SIGHTINGS, mount=Transform.from_rpy((0.3, 0.1, 1), (math.pi, 0, 1)))
    simulation = Simulation(Robot([sensor], start=11))
    mount = wire.transform_of(heard(simulation, "/tf_static", 0)[0].transforms[0].transform)
    seen = points(heard(simulation, "/landmarks", 0)[0])
    assert len(seen) >= 3
    for x, y, number in seen.tolist():
        place = (simulation.truth() @ mount).apply((x, y, 0))[:2]
        assert place == pytest.approx(simulation.world.landmarks[number], abs=1e-5)


@pytest.mark.parametrize("fault", ["wrong_ids", "outliers"])
def test_the_stated_share_of_sightings_is_false(fault):
    def seen(sensor):
        clouds = heard(Simulation(Robot([sensor])), "/landmarks", 40)
        return np.concatenate([points(cloud) for cloud in clouds])

    false = seen(EXACT_SIGHTINGS) != seen(replace(EXACT_SIGHTINGS, **{fault: 0.2}))
    assert false.mean() == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("roll", [0, math.pi])
def test_beams_end_on_the_walls_of_the_map_whichever_way_up(roll):
    lidar = Lidar(mount=Transform.from_rpy((0.2, 0, 0.3), (roll, 0, 0.4)), range_noise=0, max_range=5)
    simulation = Simulation(Robot([lidar], start=8), world=l_shaped_room())
    (scan,) = heard(simulation, "/scan", 0)
    hit = np.isfinite(scan.ranges)
    ranges, angles = scan.ranges[hit], scan.angle_min + scan.angle_increment * np.flatnonzero(hit)
    sensor, grid = simulation.truth() @ lidar.mount, simulation.world.grid()
    ends = [
        sensor.apply((r * math.cos(a), r * math.sin(a), 0))[:2] for r, a in zip(ranges, angles, strict=True)
    ]
    columns, rows = grid.cells_at(ends).T
    assert 250 < len(ends) < 360
    assert (grid.cells[rows, columns] == OCCUPIED).all()


def test_integrating_an_exact_imu_follows_its_mount_round_a_corner():
    mount = Transform.from_rpy((0.3, -0.2, 0.5), (math.pi, 0.2, 1))
    imu = Imu(mount=mount, rate=100, gyro_noise=0, accelerometer_noise=0, orientation_noise=0)
    simulation = Simulation(Robot([imu], start=9, stops=[(0, 0.5)]))
    readings = heard(simulation, "/imu", 8)[1:]
    attitudes = [Transform((0, 0, 0), wire.rotation_of(reading.orientation)).matrix for reading in readings]
    pairs = list(zip(attitudes, readings, strict=True))
    accelerations = np.array([turn @ xyz(r.linear_acceleration) for turn, r in pairs]) - (0, 0, 9.80665)
    moved = np.cumsum(accelerations, axis=0).sum(axis=0) / 100**2
    start, end = simulation.truth() @ mount, simulation.truth(START + 8 * SECOND) @ mount
    assert_allclose(moved, np.subtract(end.translation, start.translation), atol=0.03)
    turned = sum(turn @ xyz(r.angular_velocity) for turn, r in pairs) / 100
    assert_allclose(turned, (0, 0, math.pi / 2), atol=1e-6)


def test_fixes_agree_with_the_geodesic_from_the_datum():
    from pyproj import Geod

    simulation = Simulation(Robot([Gps(noise=0, mount=Transform.from_planar(100, 0, 0))], start=11))
    (fix,) = heard(simulation, "/fix", 0)
    azimuth, _, distance = Geod(ellps="WGS84").inv(11, 48, fix.longitude, fix.latitude)
    offset = distance * np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    assert_allclose(offset, simulation.truth().apply((100, 0, 0))[:2], atol=0.01)


def test_teammates_sight_each_other_by_id_in_their_own_namespaces():
    simulation = Simulation(*team(20, [replace(EXACT_SIGHTINGS, sees_landmarks=False)]))
    (cloud,) = heard(simulation, "/robot2/landmarks", 0)
    seen = {number: (x, y) for x, y, number in points(cloud).tolist()}
    assert cloud.header.frame_id == "robot2/camera"
    assert min(seen) == 101 and 102 not in seen
    assert seen[103] == pytest.approx((simulation.world.route.length / 20 - 0.2, 0), abs=1e-5)


def test_robots_cannot_share_a_namespace():
    with pytest.raises(ValueError, match="namespace"):
        Simulation(Robot([]), Robot([]))


def test_a_longer_run_takes_no_more_memory():
    def peak(duration):
        tracemalloc.start()
        deque(Simulation(Robot([Odometry(), Sightings(), Truth()])).messages(duration), maxlen=0)
        _, largest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return largest

    assert peak(4) + 20_000 > peak(40)


def test_the_example_in_the_manual_runs():
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text()
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["now"] == START + 30 * SECOND
