"""Motion from scans: with no wheels, for other nodes, and with each beam at its own time."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from lidar_runs import WHEELS, Run, localizer, merged, pose_message, simulation_with, swept, with_scans
from simulated import at, cycles

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.laser.sweep import BeamOrder
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.sensors.lidar import motion
from estimator_nodes.simulation import Lidar, Message, Robot, Simulation, corridor

LISTED = np.arange(360) / 360
PHASES = {
    BeamOrder.AT_ONCE: 0 * LISTED,
    BeamOrder.AS_LISTED: LISTED,
    BeamOrder.REVERSED: LISTED[::-1],
    BeamOrder.FROM_MIDDLE: np.roll(LISTED, 180),
    BeamOrder.BACK_FROM_MIDDLE: np.roll(LISTED[::-1], 180),
}


def wheelless(**robot):
    return Simulation(Robot([Lidar(rate=10.0)], **robot), seed=1)


def edges_of(run):
    """By child, each edge's parent and transform in every cycle that sent it."""
    edges = {}
    for estimate, message in run.sent("/tf"):
        for edge in message.transforms:
            sent = estimate, edge.header.frame_id, wire.transform_of(edge.transform)
            edges.setdefault(edge.child_frame_id, []).append(sent)
    return edges


@pytest.mark.parametrize("kind", ["pf", "histogram"])
def test_with_no_wheels_it_tracks_and_completes_the_tf_tree(kind):
    run = Run(localizer(kind), wheelless(speed=1.0), 14)
    assert run.errors[5:].max() < 0.08
    assert set(run.statuses) == {"tracking"}
    edges = edges_of(run)
    (estimate, top, correction), (_, middle, odometry) = edges["odom"][-1], edges["base_link"][-1]
    assert (top, middle) == ("map", "odom")
    assert (correction @ odometry).planar == pytest.approx(estimate.pose.planar)
    assert math.hypot(*correction.translation) < 0.15
    assert not [notice for notice in run.engine.monitor.notices.values() if notice.level != "info"]


def test_its_edge_goes_to_the_top_of_the_robots_own_frames():
    lift = encode.transforms([(at(0), "base_footprint", "base_link", Transform.from_planar(0.1, 0.0, 0.0))])
    simulation = wheelless()
    run = Run(
        localizer(), simulation, merged(simulation.messages(3), Message(at(0), "/tf_static", wire.TF, lift))
    )
    assert edges_of(run).keys() == {"odom", "base_footprint"}


def test_its_edge_gives_way_to_wheels_that_start_late():
    simulation = simulation_with()
    run = Run(
        localizer(), simulation, (m for m in simulation.messages(8) if m.topic != "/tf" or m.now > at(4))
    )
    assert at(3.9) <= edges_of(run)["base_link"][-1][0].stamp <= at(4.1)
    assert run.errors.max() < 0.1
    assert run.statuses[-1] == "tracking"


def test_wheels_that_fall_silent_are_missed_and_the_lidar_carries_on():
    simulation = simulation_with()
    run = Run(
        localizer(), simulation, (m for m in simulation.messages(9) if m.topic != "/tf" or m.now < at(3))
    )
    assert run.statuses[-1] == "degraded"
    assert run.errors.max() < 0.15
    assert "base_link" not in edges_of(run)


def test_wheels_that_come_back_do_not_count_their_silent_way_twice():
    simulation = simulation_with(wheels=replace(WHEELS, outages=[(3, 7)]))
    run = Run(localizer(), simulation, 11)
    assert run.errors[run.times > 7.3].max() < 0.1
    assert "lost" not in run.statuses


def test_with_no_wheels_and_a_covered_lidar_it_does_not_sail_on():
    simulation, random = wheelless(stops=[(3, 100)]), np.random.default_rng(0)

    def cover(ranges):
        ranges[:] = random.normal(0.3, 0.005, len(ranges))

    run = Run(localizer(), simulation, with_scans(simulation.messages(12), cover, 2, 10))
    assert run.errors.max() < 0.4
    assert set(run.statuses[(run.times > 3) & (run.times < 10)]) == {"degraded"}
    assert run.statuses[-1] == "tracking"
    assert run.errors[-1] < math.sqrt(np.trace(run.estimates[-1].state.covariance[:2, :2])) < 0.3


def test_the_odometry_needs_no_map():
    sent = [
        message.topic
        for cycle in cycles(localizer(placed=False), wheelless().messages(3))
        for message in cycle.messages
    ]
    assert sent.count("~/lidar_odometry") == 31
    assert "/tf" in sent


def test_the_odometry_topic_has_the_true_speeds_and_an_honest_pose():
    run = Run(localizer(), simulation := wheelless(speed=0.8), 8)
    messages = [message for _, message in run.sent("~/lidar_odometry")][3:]
    assert {(each.header.frame_id, each.child_frame_id) for each in messages} == {("odom", "base_link")}
    speeds = np.array([each.twist.twist.linear.x for each in messages])
    assert (abs(speeds - 0.8) < 3 * np.sqrt([each.twist.covariance[0] for each in messages])).all()
    assert speeds.mean() == pytest.approx(0.8, abs=0.01)
    last = messages[-1]
    error = last.pose.pose.position.x - simulation.truth(wire.stamp_of(last.header)).translation[0]
    assert abs(error) < math.sqrt(last.pose.covariance[0]) < 0.15


def test_wheels_that_spin_under_a_robot_that_is_stuck_are_named():
    driving, stuck = simulation_with(), simulation_with(stops=[(3, 100)])
    wheels = (message for message in driving.messages(8) if message.topic == "/tf")
    run = Run(localizer(), stuck, merged((m for m in stuck.messages(8) if m.topic != "/tf"), *wheels))
    assert run.errors.max() < 0.2
    assert run.statuses[-1] == "degraded"
    assert run.notices("the wheels", "slip")


def test_scans_that_cannot_be_used_get_one_warning_and_the_wheels_go_on():
    simulation = simulation_with()
    run = Run(
        localizer(), simulation, with_scans(simulation.messages(9), lambda ranges: ranges.fill(np.nan), 3, 6)
    )
    assert len(run.notices("0 of 360 usable")) == 1
    assert run.errors.max() < 0.15
    assert "lost" not in run.statuses


def test_sound_wheels_spare_most_matches(monkeypatch):
    matches, follow = [], motion.Follower.follow
    monkeypatch.setattr(motion.Follower, "follow", lambda *given: matches.append(1) or follow(*given))
    run = Run(localizer(), simulation_with(Lidar(rate=40.0), speed=0.3), 5)
    assert len(matches) < run.engine.monitor.inputs["scan"].used / 5
    assert run.errors.max() < 0.05


@pytest.mark.parametrize("claims", [True, False], ids=["with time_increment", "without"])
@pytest.mark.parametrize("order", BeamOrder, ids=lambda order: order.name)
def test_the_order_of_the_beams_is_found_from_the_scans(order, claims):
    lidar = Lidar(max_range=30.0)
    simulation = simulation_with(lidar, wheels=WHEELS, speed=1.2, start=6.0)
    messages = swept(simulation.messages(9), simulation, lidar, PHASES[order], claims)
    run = Run(localizer(placed=False), simulation, merged(messages, pose_message(simulation.truth(at(0)), 0)))
    assert motion.odometer_of(run.engine.estimator.state).lidars["laser"].finder.order is order
    yaws = [simulation.truth(each.stamp).yaw - each.pose.yaw for each in run.estimates]
    assert max(abs(math.remainder(yaw, math.tau)) for yaw in yaws) < math.radians(
        3.5
    )  # a sweep turns by up to 14°
    assert run.errors[run.times > 4].max() < 0.07  # and covers 0.24 m


@pytest.mark.parametrize("pace", [0.1, 0.5], ids=["creeping", "brisk"])
def test_a_cart_that_drives_off_along_a_bare_corridor_does_not_drag_the_robot(pace):
    angles, times = np.linspace(-math.pi, math.pi, 360, endpoint=False), itertools.count(-2.0, 0.1)

    def cart(ranges):
        ahead = 1.0 + pace * max(next(times), 0.0)
        hit = abs(angles) < math.atan2(0.55, ahead)
        ranges[hit] = ahead / np.cos(angles[hit])

    simulation = simulation_with(Lidar(rate=10.0), world=corridor(), start=25.0, stops=[(0, 100)])
    messages = merged(with_scans(simulation.messages(12), cart), pose_message(simulation.truth(at(0)), 0))
    assert Run(localizer(placed=False), simulation, messages).errors.max() < 0.15


def frozen(messages, since, until, catches_up):
    """Odometry that repeats itself for a while, and then goes on from there or leaps ahead."""
    held = missed = IDENTITY
    for message in messages:
        if message.topic == "/tf":
            pose = wire.transform_of(wire.decode(message.data, wire.TF).transforms[0].transform)
            held = pose if message.now <= at(since) else held
            if at(since) < message.now <= at(until):
                pose, missed = held, held @ pose.inverse()
            elif not catches_up:
                pose = missed @ pose
            message = message._replace(data=encode.transforms([(message.now, "odom", "base_link", pose)]))
        yield message


@pytest.mark.parametrize("catches_up", [True, False])
def test_odometry_that_freezes_round_a_corner_is_bridged(catches_up):
    simulation = simulation_with(Lidar(), speed=1.5, start=4.0)
    messages = merged(
        frozen(simulation.messages(9), 1.5, 6.5, catches_up), pose_message(simulation.truth(at(0)), 0)
    )
    run = Run(localizer(placed=False), simulation, messages)
    assert run.errors[run.statuses == "tracking"].max() < 0.4
    assert run.errors[run.times > 7.5].max() < 0.1


def restamped(messages, late):
    for message in messages:
        if message.type == wire.SCAN:
            scan = wire.decode(message.data, wire.SCAN)
            sec, nanosec = divmod(wire.stamp_of(scan.header) + nanoseconds(late), SECOND)
            header = replace(scan.header, stamp=replace(scan.header.stamp, sec=sec, nanosec=nanosec))
            message = message._replace(data=wire.encode(replace(scan, header=header)))
        yield message


def worst_of_last(run, duration):
    """Metres and degrees."""
    last = [
        each for each, time in zip(run.estimates, run.times, strict=True) if time > run.times[-1] - duration
    ]
    turns = [(run.simulation.truth(each.stamp).inverse() @ each.pose).yaw for each in last]
    return run.errors[-len(last) :].max(), math.degrees(np.abs(turns).max())


@pytest.mark.parametrize(
    ("late", "sweeps"), [(0.1, False), (-0.1, False), (0.2, True)], ids=["late", "early", "at its end"]
)
def test_the_delay_of_the_stamps_is_learnt(late, sweeps):
    lidar = Lidar(max_range=30.0, delay=0.0 if sweeps else max(late, 0.0))
    simulation = simulation_with(lidar, wheels=replace(WHEELS, rate=25.0), speed=1.2)
    messages = (
        swept(simulation.messages(28), simulation, lidar, LISTED) if sweeps else simulation.messages(28)
    )
    run = Run(localizer(), simulation, merged(restamped(messages, late)))
    distance, degrees = worst_of_last(run, 10)
    assert distance < 0.4 * abs(late)  # a third of what it was
    assert degrees < 28 * abs(late)  # and a fifth
    (notice,) = run.notices("laser", "later than those of the wheels")
    assert float(re.search(r"are (\S+) s", notice)[1]) == pytest.approx(late, rel=0.2)


def test_scans_that_share_each_stamp_with_the_odometry_keep_it():
    simulation = simulation_with(Lidar(rate=10.0, delay=0.1), speed=1.2, start=8.0)
    run = Run(localizer(placed=False), simulation, merged(restamped(simulation.messages(8), 0.1)))
    assert not run.notices("later than")


@pytest.mark.parametrize("yaw", [0.0, 0.07, -0.15])
def test_a_lidar_that_is_turned_from_where_tf_says_is_set_right(yaw):
    simulation = simulation_with(Lidar(mount=Transform.from_planar(0.2, 0.0, 0.5 + yaw)), speed=1.0)
    told = encode.transforms([(at(0), "base_link", "laser", Transform.from_planar(0.2, 0.0, 0.5))])
    messages = (m._replace(data=told) if m.topic == "/tf_static" else m for m in simulation.messages(14))
    run = Run(localizer(), simulation, messages)
    assert worst_of_last(run, 4)[1] < 1.5
    advised = [float(text.split()[-1][:-1]) for text in run.notices("laser", "is turned")]
    assert advised == pytest.approx([0.5 + yaw] if yaw else [], abs=0.011)
