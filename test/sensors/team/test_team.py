import random
import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from landmark_runs import landmark_engine, nees, said, since, worst_error
from simulated import latest

from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.cdr import Writer
from estimator_nodes.errors import InputError
from estimator_nodes.models.sighted import Sighting
from estimator_nodes.offline.replay import Link, LinkQuality, Node, play
from estimator_nodes.sensors.team import packet as team_packet
from estimator_nodes.sensors.team.replica import Replica
from estimator_nodes.simulation import START, Odometry, Sightings, Simulation, team

NAMES = ["robot1", "robot2", "robot3"]
WHEELS = Odometry(rate=10, tf=False)
SIGHTED, BLIND = [WHEELS, Sightings(rate=3)], [WHEELS, Sightings(rate=3, sees_landmarks=False)]


def convoy(seed=0, **last_robot):
    """Only the first sees landmarks."""
    first, second, third = team(3, BLIND)
    return Simulation(replace(first, sensors=SIGHTED), second, replace(third, **last_robot), seed=seed)


def member(folder, simulation, name, **changes):
    x, y, yaw = simulation.truth(START, name).planar
    values = {"team_topic": "/team", "team_members": NAMES, "team_ids": [101, 102, 103], "tf_prefix": name}
    values |= {"initial_pose.x": x, "initial_pose.y": y, "initial_pose.yaw": yaw, "publish_tf": False}
    engine = landmark_engine(folder, simulation.world, "eif", f"/{name}/eif", **values | changes)
    return Node(engine, f"/{name}/eif", robot=name)


def run(nodes, simulation, duration, quality=None, packets=None):
    found = {node.namespace[1:]: [] for node in nodes}
    for node, _, cycle in play(nodes, simulation.messages(duration), Link(nodes, quality or LinkQuality())):
        found[node.namespace[1:]] += [latest(cycle)] if latest(cycle) else []
        if packets is not None:
            packets += [message.encode() for message in cycle.messages if message.topic == "/team"]
    return found


def everyone(folder, simulation):
    return [member(folder, simulation, name) for name in NAMES]


def payload_of(packet):
    return wire.decode(packet, team_packet.TYPE).data.tobytes()


def packet_of(payload):
    return Writer().pack("II", 0, 0).sequence(np.frombuffer(payload, "u1"), "u1").finish()


@pytest.fixture(scope="module")
def packets(tmp_path_factory):
    heard = []
    run(everyone(tmp_path_factory.mktemp("team"), convoy()), convoy(), 3, packets=heard)
    return heard


@pytest.mark.parametrize(
    "quality", [None, LinkQuality(delay=1.0, loss=0.5, duplication=0.5)], ids=["good", "bad"]
)
def test_robots_with_no_landmark_in_view_are_localized_honestly(tmp_path, quality):
    scores = []
    for seed in range(2):
        simulation = convoy(seed)
        found = run(everyone(tmp_path, simulation), simulation, 30, quality)
        assert worst_error(since(found["robot2"], 5), simulation, "robot2") < 0.2
        assert found["robot3"][-1].state.covariance[:2, :2].trace() < 0.15**2  # alone: over 1 m
        scores += [nees(found[name], simulation, name) for name in NAMES]
    assert 1.5 < np.mean(scores) < 4.2


@given(st.integers(0, 1000))
def test_reports_give_one_estimate_in_any_order_and_however_often(packets, seed):
    reports = [report for packet in packets[:15] for report in team_packet.decode(payload_of(packet), "")]
    last = max(report.epoch for report in reports)
    prompt, chaotic = Replica(101, 20, 4.0), Replica(101, 20, 4.0)
    for report in reports:
        prompt.file(report)
    for index, report in enumerate(random.Random(seed).sample(2 * reports, 2 * len(reports))):
        chaotic.file(report)
        if index % 30 == 0:
            chaotic.consensus_at(last)
    for robot in (101, 102, 103):
        expected, got = (replica.consensus_at(last).joint.marginal(robot) for replica in (prompt, chaotic))
        np.testing.assert_array_equal(got.mean, expected.mean)
        np.testing.assert_array_equal(got.covariance, expected.covariance)


def test_a_robots_own_late_sightings_revise_its_reports(tmp_path):
    def final_row(delay):
        simulation = Simulation(*team(3, [WHEELS, Sightings(rate=3, delay=delay, outages=[(3, 9)])]))
        return run(everyone(tmp_path, simulation), simulation, 5)["robot2"][-1].row

    np.testing.assert_allclose(final_row(0.4), final_row(0.0), atol=0.01)


def test_a_robot_alone_keeps_estimating(tmp_path):
    simulation = convoy()
    found = run([member(tmp_path, simulation, "robot1")], simulation, 10)["robot1"]
    assert worst_error(since(found, 2), simulation, "robot1") < 0.1


@pytest.mark.parametrize("starts_known", [True, False], ids=["carried off", "no pose"])
def test_a_robot_that_sees_only_teammates_is_found_by_them(tmp_path, starts_known):
    far_sighted = [WHEELS, Sightings(rate=3, sees_landmarks=False, max_range=15)]
    simulation = convoy(sensors=far_sighted, kidnaps={3: 2.0} if starts_known else {})
    nodes = [
        *everyone(tmp_path, simulation)[:2],
        member(tmp_path, simulation, "robot3", set_initial_pose=starts_known),
    ]
    found = run(nodes, simulation, 20)
    assert worst_error(since(found["robot3"], 15), simulation, "robot3") < 0.25
    assert worst_error(since(found["robot2"], 2), simulation, "robot2") < 0.2
    assert found["robot3"][-1].status == "tracking"


@pytest.mark.parametrize(
    "sensors",
    [
        [WHEELS, Sightings(rate=3, outliers=1.0, sees_landmarks=False, max_range=12)],
        [Odometry(rate=10, tf=False, scale=-2.0), Sightings(max_range=0.1)],
    ],
    ids=["sightings", "odometry"],
)
def test_a_teammate_that_sends_nonsense_is_named_and_drags_nobody_along(tmp_path, sensors):
    simulation = convoy(sensors=sensors)
    nodes = everyone(tmp_path, simulation)
    found = run(nodes, simulation, 20)
    assert "Teammate robot3 is ignored" in said(nodes[0].engine)
    assert "Teammate robot2" not in said(nodes[0].engine)
    for name in NAMES[:2]:
        assert worst_error(since(found[name], 2), simulation, name) < 0.2


@pytest.mark.parametrize(
    ("offset", "damage", "complaint"),
    [
        (0, b"RIFF", "not a team report"),
        (4, b"\x02", "robot2 sends layout version 2"),
        (5, b"\x09", "robot2 sent a report that is cut short"),
        (6, b"\x07", "id 7 is not in team_ids"),
        (10, struct.pack("<q", 2**40), "robot2's report is from"),
        (10, struct.pack("<qq", 5, 5), "s old; synchronize"),
        (30, struct.pack("<d", np.nan), "impossible numbers"),
        (54, struct.pack("<d", -1.0), "impossible numbers"),
    ],
)
def test_a_bad_packet_is_refused_by_name(tmp_path, packets, offset, damage, complaint):
    payload = next(payload for payload in map(payload_of, packets) if team_packet.sender_of(payload) == 102)
    engine = member(tmp_path, convoy(), "robot1").engine
    damaged = payload[:offset] + damage + payload[offset + len(damage) :]
    engine.receive("/team", team_packet.TYPE, packet_of(damaged), START + 10**9)
    assert complaint in said(engine)
    assert engine.monitor.inputs["/team"].used == 0


def test_damaged_packets_never_break_the_estimate(tmp_path, packets):
    simulation, chance = convoy(), random.Random(0)
    messages = list(simulation.messages(3))
    for index, packet in enumerate(packets * 10):
        payload = bytearray(payload_of(packet))
        for _ in range(3):
            payload[chance.randrange(10, len(payload))] = chance.randrange(256)
        messages.append((START + index % len(packets) * 10**8, "/team", team_packet.TYPE, packet_of(payload)))
    ticks = play([member(tmp_path, simulation, "robot1")], sorted(messages, key=lambda message: message[0]))
    found = [latest(cycle) for _, _, cycle in ticks if latest(cycle)]
    assert worst_error(found, simulation, "robot1") < 0.3
    assert all(np.linalg.eigvalsh(estimate.state.covariance).min() > 0 for estimate in found)


def test_version_1_of_the_layout_stays_readable():
    spread = (1e-2, 0, 0, 2e-2, 0, 3e-2)
    payload = struct.pack("<4sBBI", b"ENTM", 1, 1, 102)
    payload += struct.pack("<qqHBB9d9d", 40, 12, 3, 1, 1, 1, 2, 0.5, *spread, 4, 5, 0.25, *spread)
    payload += struct.pack("<iddf8f", 101, 0, 0, 0, 2.5, np.nan, 0.125, 0.5, 0.25, 0, 0, 0.5)
    (report,) = team_packet.decode(payload, "")
    assert report[:4] == (102, 40, 12, 3)
    assert report.looks == ((Sighting(101, 2.5, None, (0.25, 0, 0)), (0.125, 0.5), None, 0.5),)
    assert payload_of(team_packet.encode([report])) == payload


def test_two_robots_under_one_name_are_noticed(tmp_path):
    simulation = convoy()
    nodes = [member(tmp_path, simulation, name, team_name="robot1") for name in NAMES[:2]]
    run(nodes, simulation, 2)
    assert "another robot also reports as robot1" in said(nodes[0].engine)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"team_name": "robot9"}, "not among team_members"),
        ({"team_ids": [101, 102]}, "team_ids has 2 entries"),
        ({"team_ids": [101, 102, 102]}, "an entry twice"),
        ({"team_ids": [101, 102, 5]}, "is a landmark's too"),
        ({"calibrate": ["turn_bias"]}, "team_topic"),
        ({"landmarks0_use_ids": False}, "team_topic"),
    ],
)
def test_a_team_that_cannot_work_is_refused(tmp_path, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        member(tmp_path, convoy(), "robot1", **changes)
