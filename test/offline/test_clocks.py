"""Bags whose recorder, or one of whose sensors, keeps a clock of its own."""

import json
import re
import shlex

import pytest

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.offline.bags import Bag, BagWriter
from estimator_nodes.simulation import START

DAYS = 66 * 86400 * SECOND


@pytest.fixture
def rewritten(drive_past_landmarks, tmp_path):
    def write(arrival=lambda now: now, stamps=lambda topic, stamp: stamp):
        with Bag(drive_past_landmarks.bag) as bag, BagWriter(tmp_path / "bag") as writer:
            for now, topic, kind, data in bag.messages():
                message = wire.decode(data, kind)
                for header in (each.header for each in getattr(message, "transforms", [message])):
                    stamp = stamps(topic, wire.stamp_of(header))
                    header.stamp.sec, header.stamp.nanosec = divmod(stamp, SECOND)
                writer.write(arrival(now), topic, kind, wire.encode(message))
        return tmp_path / "bag"

    return write


@pytest.fixture
def replay(estimator, drive_past_landmarks, tmp_path):
    def run(bag, *options):
        given = *drive_past_landmarks.options, "--truth", drive_past_landmarks.truth, *options
        estimator("replay", bag, *given, "--no-report", "--out", tmp_path / "out")
        return json.loads((tmp_path / "out/summary.json").read_text())

    return run


def assert_tracks(summary):
    assert summary["statuses"] == {"tracking": pytest.approx(200, abs=3)}
    assert summary["errors"]["rmse"] < 0.06
    assert {each["level"] for each in summary["warnings"]} <= {"info"}


RECORDERS = {
    "ahead": lambda now: now + DAYS,
    "behind": lambda now: now - DAYS,
    "of a slow simulator": lambda now: DAYS + START + 3 * (now - START),
    "of a simulator that pauses": lambda now: now + DAYS + 30 * SECOND * (now > START + 9 * SECOND),
}


@pytest.mark.parametrize("arrival", RECORDERS.values(), ids=RECORDERS)
def test_the_stamps_are_followed_whatever_the_recorders_clock(estimator, rewritten, replay, arrival):
    bag = rewritten(arrival)
    summary = replay(bag)
    assert_tracks(summary)
    assert "the recorder's clock, and are followed" in str(summary["warnings"])
    assert "Found no errors and no warnings" in estimator("check", bag).out


def test_one_wild_stamp_does_not_move_the_clock_that_follows_them(rewritten, replay):
    def wild(topic, stamp):
        return stamp + DAYS * (topic == "/odom" and stamp == START + 9 * SECOND)

    summary = replay(rewritten(RECORDERS["ahead"], wild))
    assert summary["inputs"]["odom"]["rejected"] == {"wrong clock": 1}
    assert summary["errors"]["rmse"] < 0.06


STAMPS = {
    "behind": lambda stamp: stamp - DAYS,
    "ahead": lambda stamp: stamp + 37 * SECOND,
    "zero": lambda stamp: 0,
    "restarting": lambda stamp: SECOND + (stamp - START) % (7 * SECOND),
}


@pytest.mark.parametrize("change", STAMPS.values(), ids=STAMPS)
def test_check_prints_the_option_that_mends_one_topic(estimator, rewritten, replay, change):
    bag = rewritten(stamps=lambda topic, stamp: change(stamp) if topic == "/landmarks" else stamp)
    option = shlex.split(re.search(r"-p '.*'", estimator("check", bag).out)[0])
    assert option == ["-p", "restamp_topics:=[/landmarks]"]
    assert "Found no errors and no warnings" in estimator("check", bag, *option).out
    assert_tracks(replay(bag, *option))


def test_the_file_that_check_writes_mends_it_too(estimator, rewritten, drive_past_landmarks, tmp_path):
    bag = rewritten(stamps=lambda topic, stamp: stamp - DAYS * (topic in ("/odom", "/tf")))
    outcome = estimator("check", bag, *drive_past_landmarks.options[2:], "--write", tmp_path / "robot.yaml")
    assert "restamp_topics" in (tmp_path / "robot.yaml").read_text()
    assert (outcome.status, "the last was tracking" in outcome.out) == (0, True)
