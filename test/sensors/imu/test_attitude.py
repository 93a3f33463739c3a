"""A raw IMU with nothing to tell how it travels."""

import math

import lockstep
import numpy as np
import pytest
from flights import ATTITUDE, Flight, field
from fusion_runs import DATUM, KALMAN, G, edge, engine_for, imu, play, published, run, times, turned, warnings
from live import wait_until
from simulated import at

from estimator_nodes.assembly.imu_filter import ImuFilterEngine, ImuFilterSettings
from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.loading import load
from estimator_nodes.errors import InputError
from estimator_nodes.models.transform import Transform

MADGWICK = {"/imu": "/imu/data_raw", "/mag": "/imu/mag"}


@pytest.mark.parametrize("kind", KALMAN)
def test_a_shaken_imu_keeps_its_tilt_and_learns_its_bias_while_it_rests(kind):
    flight, engine = Flight(15, reach=(0.5, 0.5, 0.2), yaw=0.0), engine_for(kind, **ATTITUDE)
    errors = flight.errors(engine, flight.imu(bias=0.02), after=3)
    assert np.abs(errors[:, :2]).max() < 1.0  # the force swings 30° from the vertical
    assert np.abs(errors[:, 2]).max() < 1.0  # the bias alone would make that 17°
    assert flight.estimates[-1].pose.translation == (0, 0, 0) and not warnings(engine)


def test_a_steady_turn_is_not_taken_for_a_bias():
    last = run(engine_for(**ATTITUDE), [imu(t, (0, 0, 0.1)) for t in times(0, 10, 50)])[-1]
    assert last.pose.yaw == pytest.approx(1.0, abs=0.01)


def test_a_drone_that_waits_for_its_first_fix_stays_level():
    flight, engine = (
        Flight(30, (0, 0, 0), (0, 0, 0), yaw=0.0),
        engine_for(**ATTITUDE, gps0="fix", datum=DATUM),
    )
    assert np.abs(flight.errors(engine, flight.imu(bias=0.005), after=5)[:, :2]).max() < 1.5  # not 8°


def test_each_message_goes_on_with_its_stamp_and_the_orientation_of_its_own_frame():
    engine, mount = engine_for(**ATTITUDE), turned(roll=math.pi)
    raw = [imu(t, (0, 0, -0.5), (0, 0, -G), frame="chip") for t in times(0.1, 1.1, 100)]
    sent = published(engine, play(engine, [edge("chip", mount)], raw), "imu/data")
    assert [wire.stamp_of(each.header) for each in sent] == [each[0] for each in raw]
    assert orientation(sent[-1]).matrix == pytest.approx((turned(yaw=0.5) @ mount).matrix, abs=0.01)
    assert (sent[-1].header.frame_id, sent[-1].angular_velocity.z) == ("chip", -0.5)


def test_it_will_not_listen_to_itself():
    with pytest.raises(InputError, match="back into imu0"):
        engine_for(**ATTITUDE | {"imu0": "/imu/data"})


def orientation(message):
    quaternion = message.orientation
    return Transform(rotation=(quaternion.x, quaternion.y, quaternion.z, quaternion.w))


def lying(attitude, end=2, iron=0.0):
    """An IMU at rest, on imu_filter_madgwick's topics. TF does not know its frame."""
    force, flux = (attitude.inverse().apply(each) for each in ((0, 0, G), (0, 20, -44)))
    pairs = [
        (field(t, np.add(flux, iron), frame="chip"), imu(t, force=force, frame="chip"))
        for t in times(0, end, 20)
    ]
    return [(now, MADGWICK[topic], *rest) for pair in pairs for now, topic, *rest in pair]


def filtered(values, messages):
    engine = ImuFilterEngine(load(ImuFilterSettings, values).settings, "/imu_filter")
    played = play(engine, messages)
    assert not warnings(engine) and not engine.services and "odometry/filtered" not in engine.publications
    return published(engine, played, "imu/data")[-1], published(engine, played, "/tf")


@pytest.mark.parametrize(
    ("values", "rpy"),
    [
        ({}, (0.3, 0, 1.0)),
        ({"declination": 0.2, "yaw_offset": 0.5}, (0.3, 0, 1.3)),
        ({"world_frame": "nwu"}, (0.3, 0, 1.0 - math.pi / 2)),
        ({"world_frame": "ned", "declination": 0.2}, (0.3 - math.pi, 0, math.pi / 2 - 0.8)),
        ({"world_frame": "ned", "use_mag": False}, (0.3 - math.pi, 0, 0)),
    ],
)
def test_madgwicks_axes_and_offsets(values, rpy):
    last, edges = filtered(values, lying(turned(0.3, 0, 1.0)))
    assert orientation(last).rpy == pytest.approx(rpy, abs=0.01)
    (newest,) = edges[-1].transforms
    assert (newest.header.frame_id, newest.child_frame_id) == ("odom", "chip")
    assert wire.transform_of(newest.transform).rpy == pytest.approx(rpy, abs=0.01)


def test_madgwicks_other_parameters():
    values = {
        "reverse_tf": True,
        "remove_gravity_vector": True,
        "orientation_stddev": 0.1,
        "mag_bias_y": 3e-5,
    }
    last, edges = filtered(values, lying(attitude := turned(0.3, 0, 1.0), iron=(0, 30, 0)))
    (newest,) = edges[-1].transforms
    assert newest.header.frame_id == "chip"
    assert wire.transform_of(newest.transform).matrix == pytest.approx(attitude.matrix.T, abs=0.01)
    assert (last.linear_acceleration.y, last.linear_acceleration.z) == pytest.approx((0, 0), abs=0.01)
    assert last.orientation_covariance[::4] == pytest.approx([0.01] * 3)


def test_a_live_node_takes_madgwicks_file(ros, tmp_path):
    file = tmp_path / "imu.yaml"
    file.write_text("imu_filter: {ros__parameters: {gain: 0.1, publish_tf: false, world_frame: enu}}")
    process = ros.start("imu_filter", lockstep.PARAMETERS, ["--params-file", file])
    sent, messages = ros.listen("/imu/data", wire.IMU), lying(turned(0.3, 0, 1.0))
    lockstep.connect(ros, "/imu_filter", messages)
    lockstep.tick_until(ros, at(-0.1), lambda: "Status:" in process.log)
    wait_until(lambda: ros.node.count_publishers("/imu/data"), "imu/data")
    lockstep.play(ros, "/imu_filter", messages)
    lockstep.tick_until(ros, at(2.1), lambda: sent and wire.stamp_of(sent[-1].header) == messages[-1][0])
    assert orientation(sent[-1]).rpy == pytest.approx((0.3, 0, 1.0), abs=0.01)
    assert process.stop() == 0 and "gain has no effect" in process.log
