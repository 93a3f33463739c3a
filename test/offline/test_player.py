from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.offline.player import PlayerEngine, PlayerSettings


def test_a_bag_plays_on_its_own_clock_without_what_would_fight_a_live_estimator(tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        for stamp in (100 * SECOND, 104 * SECOND):
            edges = [(stamp, "map", "/odom", IDENTITY), (stamp, "odom", "base_link", IDENTITY)]
            bag.write(stamp, "/tf", wire.TF, encode.transforms(edges))
            bag.write(stamp, "/amcl_pose", wire.POSE, encode.pose(stamp, "map", IDENTITY, [0] * 36))
    player = PlayerEngine(PlayerSettings(bag=str(tmp_path / "bag"), rate=2.0))

    ticks = [{topic: data() for topic, data in player.tick(now * SECOND).messages} for now in range(1, 8)]
    player.close()

    assert [wire.decode(each["/clock"], wire.CLOCK).clock.sec for each in ticks] == [100] * 3 + [
        102,
        104,
        105,
        105,
    ]
    assert [index for index, each in enumerate(ticks) if "/tf" in each] == [2, 4]
    assert [edge.child_frame_id for edge in wire.decode(ticks[2]["/tf"], wire.TF).transforms] == ["base_link"]
    assert set(player.publications) == {"/tf", "/clock"}
    assert "has ended" in player.monitor.notices["end"].text
