from collections import Counter

import pytest

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Topic
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.bags import Bag, BagWriter
from estimator_nodes.offline.replay import Link, LinkQuality, Node, play
from estimator_nodes.offline.replay.selection import Mount, Window, select


class Diary(Engine):
    """Notes what happens to it, and says the time on /team at each tick."""

    def __init__(self, period=10):
        super().__init__(period, Monitor())
        self.events, self.heard = [], []
        self.subscribe(Topic("clock", (wire.CLOCK,)), lambda _, now: self.events.append(("message", now)))
        self.subscribe(Topic("/team", (wire.CLOCK,)), self._hear)
        self.advertise(Topic("/team", (wire.CLOCK,)))

    def _hear(self, message, now):
        self.heard.append((message.clock.sec * SECOND + message.clock.nanosec, now))

    def tick(self, now):
        self.events.append(("tick", now))
        return Cycle(messages=iter([Outgoing("/team", lambda: encode.clock(now))]))


def arrivals(*times, topic="/clock"):
    return [(now, topic, wire.CLOCK, encode.clock(now)) for now in times]


def events(messages):
    diary = Diary()
    list(play([Node(diary)], messages))
    return diary.events


def test_a_tick_follows_all_that_arrived_by_then_and_a_last_one_flushes():
    assert events(arrivals(100, 110, 110, 125)) == [
        *[("message", 100), ("tick", 100)],
        *[("message", 110), ("message", 110), ("tick", 110)],
        *[("tick", 120), ("message", 125), ("tick", 130)],
    ]


def test_no_messages_give_no_ticks_and_time_never_goes_back():
    assert events([]) == []
    assert [now for _, now in events(arrivals(100, 105, 103))] == [100, 100, 105, 105, 110]


def test_a_gap_of_decades_is_a_step_of_the_clock():
    diary = Diary(SECOND)
    list(play([Node(diary)], arrivals(0, 1_700_000_000 * SECOND)))
    assert len(diary.events) == 4
    assert diary.events[-2:] == [("message", 1_700_000_000 * SECOND), ("tick", 1_700_000_000 * SECOND)]


def test_nodes_tick_at_their_own_periods_and_read_their_own_topics():
    quick, slow = Node(Diary(10), "/a/node"), Node(Diary(25), "/b/node")
    ticks = [(node.name, now) for node, now, _ in play([quick, slow], arrivals(0, 20, topic="/a/clock"))]
    assert ticks == [("/a/node", 0), ("/b/node", 0), ("/a/node", 10), ("/a/node", 20), ("/b/node", 25)]
    assert ("message", 20) in quick.engine.events
    assert ("message", 20) not in slow.engine.events


@pytest.mark.parametrize(
    ("topic", "full"),
    [
        ("odom", "/r/odom"),
        ("/odom", "/odom"),
        ("~/pose", "/r/ekf/pose"),
        ("scan", "/r/front"),
        ("/r/scan", "/r/front"),
    ],
)
def test_names_resolve_as_in_ros(topic, full):
    assert Node(Diary(), "/r/ekf", {"scan": "front"}).resolve(topic) == full


def talk(quality):
    nodes = [Node(Diary(SECOND // 10), name, robot=name) for name in ("/a/node", "/b/node")]
    link = Link(nodes, quality)
    list(play(nodes, arrivals(0, 100 * SECOND), link))
    return nodes[1].engine.heard, link


def test_a_link_delays_and_counts_what_it_carries_and_echoes_nothing():
    heard, link = talk(LinkQuality(delay=1.0))
    assert heard == [(sent, sent + SECOND) for sent in range(0, 99 * SECOND + 1, SECOND // 10)]
    assert link.bytes_sent["/a/node"] == 1001 * len(encode.clock(0))


def test_a_link_loses_and_repeats_as_often_as_asked_and_the_same_way_each_time():
    quality = LinkQuality(delay=0.5, loss=0.3, duplication=0.2)
    heard, _ = talk(quality)
    copies = Counter(sent for sent, _ in heard)
    assert len(copies) == pytest.approx(700, abs=50)
    assert list(copies.values()).count(2) == pytest.approx(140, abs=40)
    assert heard != sorted(heard)
    assert heard == talk(quality)[0]


def test_a_late_start_gets_what_is_latched_but_no_stale_pose_and_the_users_mount_wins(tmp_path):
    here, there = Transform.from_planar(1, 0, 0), Transform.from_planar(2, 0, 0)
    camera, laser = (encode.transforms([(0, "base", frame, here)]) for frame in ("camera", "laser"))
    with BagWriter(tmp_path / "bag") as writer:
        writer.write(0, "/tf_static", wire.TF, camera)
        writer.write(1, "/tf_static", wire.TF, laser)
        writer.write(2, "/initialpose", wire.POSE, encode.pose(2, "map", here, [0] * 36))
        writer.write_all(arrivals(3, 4, topic="/notice") + arrivals(5, 2 * SECOND, 4 * SECOND))
    diary = Diary()
    for name, message_type in (("/tf_static", wire.TF), ("initialpose", wire.POSE), ("notice", wire.CLOCK)):
        diary.subscribe(Topic(name, (message_type,), latched=True), lambda *_: None)
    with Bag(tmp_path / "bag") as bag:
        plain = list(select(bag, [Node(diary)], Window(1, 2), [], ()))
        mounted = list(select(bag, [Node(diary)], Window(1, 2), [Mount("base", "laser", there)], ()))
    assert [(now, data) for now, _, _, data in plain] == [
        *[(SECOND, camera), (SECOND, laser), (SECOND, encode.clock(4))],
        (2 * SECOND, encode.clock(2 * SECOND)),
    ]
    last = [data for _, topic, _, data in mounted if topic == "/tf_static"][-1]
    assert wire.transform_of(wire.decode(last, wire.TF).transforms[0].transform) == there
