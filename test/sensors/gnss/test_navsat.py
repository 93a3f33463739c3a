import math
from types import SimpleNamespace

import numpy as np
import pytest
from fusion_runs import (
    DATUM,
    EARTH,
    call,
    edge,
    engine_for,
    fix,
    imu,
    notice,
    odometry,
    play,
    published,
    times,
    turned,
    warnings,
)
from simulated import at, latest, position_errors

from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.loading import load
from estimator_nodes.errors import InputError
from estimator_nodes.models.geodesy import Geodetic, Projection, Zone
from estimator_nodes.offline.replay import Node
from estimator_nodes.offline.replay import play as replay
from estimator_nodes.sensors.gnss.navsat.engine import NavsatEngine
from estimator_nodes.sensors.gnss.navsat.parameters import NavsatSettings
from estimator_nodes.simulation import Gps, Imu, Odometry, Robot, Simulation


def navsat(**values):
    return NavsatEngine(load(NavsatSettings, values).settings)


def filtered(end, speed=1.0):
    return [
        odometry(t, speed, pose=turned(xyz=(speed * t, 0, 0)), topic="/odometry/filtered")
        for t in times(0, end)
    ]


def driving(heading, end, ahead=0.0, **details):
    way = np.array([math.cos(heading), math.sin(heading)])
    return [fix(t, *((t + ahead) * way), topic="/gps/fix", **details) for t in times(0, end + 1, 1)]


def compass(yaw, end=2):
    return [imu(t, orientation=turned(yaw=yaw(t))) for t in times(0, end, 50)]


def track(engine, played):
    return np.array(
        [wire.transform_of(m.pose.pose).translation for m in published(engine, played, "odometry/gps")]
    )


def in_world(engine, x, y):
    point = call(engine, "fromLL", SimpleNamespace(ll_point=EARTH.to_earth((x, y, 0))))["map_point"]
    return point["x"], point["y"]


@pytest.mark.parametrize("local", [False, True])
def test_fixes_land_on_the_odometrys_track(local):
    engine = navsat(use_local_cartesian=local, yaw_offset=0.5, magnetic_declination_radians=0.25)
    antenna = [edge("antenna", turned(xyz=(0.5, 0, 0))), *driving(1.0, 20, ahead=0.5, frame="antenna")]
    played = play(engine, filtered(20.1), antenna, compass(lambda t: 0.25))
    assert track(engine, played)[-1] == pytest.approx((20, 0, 0), abs=0.02)
    last = published(engine, played, "gps/filtered")[-1]
    place = EARTH.to_world(Geodetic(last.latitude, last.longitude))
    assert place[:2] == pytest.approx((20 * math.cos(1), 20 * math.sin(1)), abs=0.02)
    assert warnings(engine) == []


def test_the_heading_does_not_rest_on_the_first_readings():
    engine = navsat()
    played = play(engine, filtered(50), driving(0, 50), compass(lambda t: 0.5 * (t < 0.2)))
    assert abs(track(engine, played)[-1, 1]) < 0.1
    assert notice(engine, "0.000 rad", "IMU readings")


def test_a_heading_that_the_course_contradicts_is_named_and_can_be_mended():
    engine = navsat()
    play(engine, filtered(20), driving(0, 20), compass(lambda t: 0.5))
    assert notice(engine, "0.00 rad", "-0.50", "yaw_offset")
    engine.reconfigure({"magnetic_declination_radians": -0.5})
    assert in_world(engine, 20, 0) == pytest.approx((20, 0), abs=0.02)
    with pytest.raises(InputError, match="restart"):
        engine.reconfigure({"yaw_offset": 1.0})


def test_a_track_across_a_zones_border_is_continuous_and_converts_back():
    engine = navsat(use_odometry_yaw=True)
    places = [Geodetic(34.0, -84.0005 + step * 1e-5) for step in range(101)]
    fixes = [fix(t / 5, place=place, topic="/gps/fix") for t, place in enumerate(places)]
    points = track(engine, play(engine, filtered(20.1, speed=0), fixes))
    assert points[-1] == pytest.approx((92.4, 0, 0), abs=0.3)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).max() < 1.5
    back = call(
        engine, "toLL", SimpleNamespace(map_point=SimpleNamespace(x=points[-1, 0], y=points[-1, 1], z=0))
    )
    assert list(back["ll_point"].values()) == pytest.approx(places[-1], abs=1e-7)
    assert notice(engine, "zone 16 north")


def test_bad_fixes_and_those_within_the_delay_are_no_anchor():
    engine = navsat(use_odometry_yaw=True, delay=1.0)
    early = fix(0.5, 99, 99, topic="/gps/fix")
    bad = [
        fix(1.5, place=(0, 0, 0), status=-1, topic="/gps/fix"),
        fix(2, place=(math.nan, 1, 0), topic="/gps/fix"),
    ]
    play(engine, filtered(4, speed=0), [early, *bad, fix(3, topic="/gps/fix")])
    assert in_world(engine, 0, 0) == pytest.approx((0, 0), abs=1e-6)
    assert engine.monitor.inputs["gps/fix"].rejected == {"no fix": 1, "bad position": 1}


def test_without_a_datum_it_waits_and_says_so_until_the_service_gives_one():
    engine = navsat(wait_for_datum=True)
    assert len(track(engine, play(engine, filtered(7), driving(0, 6)))) == 0
    assert notice(engine, "service datum")
    with pytest.raises(InputError, match="before the first fix"):
        in_world(engine, 0, 0)
    north = SimpleNamespace(x=0, y=0, z=1, w=1)
    call(
        engine,
        "datum",
        SimpleNamespace(geo_pose=SimpleNamespace(position=Geodetic(*DATUM), orientation=north)),
    )
    assert in_world(engine, 0, 10) == pytest.approx((10, 0), abs=0.01)


@pytest.mark.parametrize("as_parent", [False, True])
def test_the_utm_frame_is_broadcast_once(as_parent):
    engine = navsat(
        wait_for_datum=True,
        datum=DATUM,
        broadcast_utm_transform=True,
        broadcast_utm_transform_as_parent_frame=as_parent,
    )
    ((sent,),) = (
        message.transforms for message in published(engine, play(engine, filtered(1)), "/tf_static")
    )
    assert (sent.header.frame_id, sent.child_frame_id) == (("utm", "odom") if as_parent else ("odom", "utm"))
    pose = wire.transform_of(sent.transform)
    origin = (pose if as_parent else pose.inverse()).translation
    assert origin == pytest.approx(Projection.utm(Zone(32, True)).project(Geodetic(*DATUM)), abs=1e-3)


def test_a_zone_can_be_forced():
    engine = navsat(use_odometry_yaw=True)
    with pytest.raises(InputError, match="like 31U"):
        call(engine, "setUTMZone", SimpleNamespace(utm_zone="61I"))
    call(engine, "setUTMZone", SimpleNamespace(utm_zone="33u"))
    assert track(engine, play(engine, filtered(3.1), driving(0, 3)))[-1] == pytest.approx((3, 0, 0), abs=0.01)
    assert notice(engine, "zone 33 north")


def test_a_jump_back_in_time_anchors_afresh():
    engine = navsat()
    play(engine, filtered(3), driving(0, 2), compass(lambda t: 0.0))
    again = play(engine, filtered(3), driving(1.0, 2), compass(lambda t: 1.0))
    assert track(engine, again)[-1] == pytest.approx((2, 0, 0), abs=0.01)


def test_in_a_loop_with_a_filter_it_takes_out_the_wheels_drift():
    sensors = [
        Odometry(rate=10, scale=1.2),
        Imu(rate=10, orientation_noise=0.01),
        Gps(topic="gps/fix", noise=0.2),
    ]
    simulation = Simulation(Robot(sensors, speed=1.0))
    inputs = {
        "odom0": "odom",
        "imu0": "imu",
        "imu0_fuse": ["yaw"],
        "odom1": "odometry/gps",
        "odom1_fuse": ["x", "y"],
    }
    nodes = [
        Node(engine_for(**inputs, world_frame="map", two_d_mode=True, frequency=10.0)),
        Node(navsat(), "/navsat"),
    ]
    *_, last = (latest(cycle) for _, _, cycle in replay(nodes, simulation.messages(15)) if latest(cycle))
    assert position_errors([last], simulation)[0] < 0.7


@pytest.mark.parametrize(("speed", "passed"), [(0.0, 20), (1.0, 7)])
def test_a_repeated_fix_is_passed_on_only_while_the_robot_may_be_standing(speed, passed):
    engine = navsat(use_odometry_yaw=True)
    fixes = [fix(t, speed * min(t, 5), topic="/gps/fix") for t in times(0, 20, 1)]
    assert len(track(engine, play(engine, filtered(20, speed), fixes))) == passed
    assert any("one reading has been repeated" in text for text in warnings(engine)) == bool(speed)


def test_fixes_on_another_clock_go_out_on_the_nodes_once_restamped():
    engine = navsat(use_odometry_yaw=True, restamp_topics=["/gps/fix"])
    fixes = [(at(t), *fix(t - 1000, t, topic="/gps/fix")[1:]) for t in times(0, 5, 1)]
    sent = published(engine, play(engine, filtered(5), fixes), "odometry/gps")
    assert [wire.stamp_of(each.header) for each in sent[-3:]] == [at(2), at(3), at(4)]
