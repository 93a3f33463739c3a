"""What robot_localization's users rely on."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from fusion_runs import (
    KALMAN,
    G,
    angle_between,
    call,
    distance,
    edge,
    engine_for,
    imu,
    notice,
    odometry,
    play,
    pose,
    published,
    rolling,
    run,
    silence,
    times,
    turned,
    twist,
    warnings,
)
from simulated import at, latest

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.models.transform import Transform
from estimator_nodes.models.vectors import KINEMATIC

WHEELS = {"odom0": "odom", "odom0_fuse": ["vx", "vy", "vyaw"], "two_d_mode": True}


def config(*names):
    return [name in names for name in KINEMATIC]


@pytest.mark.parametrize("kind", KALMAN)
def test_wheel_speeds_trace_a_circle(kind):
    engine = engine_for(kind, **WHEELS, process_noise_covariance=[1e-4] * 15)
    last = run(engine, [odometry(t, 1.0, 0.5, variance=1e-6) for t in times(0, 3.1)])[-1]
    assert last.pose.planar == pytest.approx((2 * math.sin(1.5), 2 - 2 * math.cos(1.5), 1.5), abs=0.05)


def test_names_and_booleans_select_alike():
    messages = [odometry(t, 1.0, 0.5, vy=0.3) for t in times(0, 1)]
    by_name = run(engine_for(odom0="odom", odom0_fuse=["vyaw", "vx"]), messages)[-1]
    by_flag = run(engine_for(odom0="odom", odom0_config=config("vx", "vyaw")), messages)[-1]
    assert by_name.row == by_flag.row
    assert by_name.twist.mean[1] == 0


def test_the_first_measurement_sets_the_state_and_is_not_gated():
    far, engine = (
        turned(0.4, -1.0, 3.0, (4e5, 5e6, 30)),
        engine_for(pose0="pose", pose0_rejection_threshold=1.0),
    )
    first = run(engine, [pose(0, far)])[0]
    assert first.pose.translation == pytest.approx(far.translation, abs=1e-6)
    assert angle_between(first.pose, far) < 1e-6
    assert first.pose_covariance.diagonal() == pytest.approx([0.01] * 6, rel=0.02)


def test_a_pose_in_another_frame_is_brought_into_the_world_along_its_own_axes():
    engine = engine_for(pose0="pose", pose0_fuse=["x"])
    mocap = edge("mocap", turned(yaw=math.pi / 2), parent="odom")
    last = run(engine, [mocap, pose(0.1, turned(xyz=(2, 7, 7)), frame="mocap")])[-1]
    assert last.pose.translation == pytest.approx((0, 2, 0), abs=1e-6)


def test_relative_poses_count_from_the_first():
    start = turned(yaw=1.0, xyz=(5, 5, 0))
    poses = [pose(t, start @ turned(xyz=(t, 0, 0)), 1e-6) for t in times(0, 1.1)]
    last = run(engine_for(pose0="pose", pose0_relative=True, frequency=10.0), poses)[-1]
    assert last.pose.planar == pytest.approx((1, 0, 0), abs=0.01)


def test_differential_poses_give_a_velocity_and_no_position():
    start = turned(yaw=1.0, xyz=(5, 5, 0))
    poses = [pose(t, start @ turned(xyz=(t, 0, 0))) for t in times(0, 1.1)]
    last = run(engine_for(pose0="pose", pose0_differential=True), poses)[-1]
    assert last.twist.mean == pytest.approx([1, 0, 0, 0, 0, 0], abs=1e-3)
    assert distance(last, 0.9, 0) < 0.05


def test_the_pose_of_a_child_frame_is_moved_to_the_robot():
    engine = engine_for(odom0="odom", odom0_fuse=["x", "y", "yaw"], odom0_pose_use_child_frame=True)
    camera = turned(yaw=0.5, xyz=(1, 0, 0))
    seen = odometry(0.1, pose=Transform.from_planar(3, 4, 1) @ camera, child="camera")
    assert run(engine, [edge("camera", camera), seen])[-1].pose.planar == pytest.approx((3, 4, 1), abs=1e-6)


@pytest.mark.parametrize("kind", KALMAN)
def test_a_twist_measured_off_the_axis_of_a_spin_is_no_travel(kind):
    mount = edge("flow", turned(yaw=math.pi / 2, xyz=(1, 0, 0)))
    spin = [twist(t, (0.5, 0, 0, 0, 0, 0.5), frame="flow") for t in times(0, 2)]
    last = run(engine_for(kind, twist0="twist"), [mount], spin)[-1]
    assert last.twist.mean == pytest.approx([0, 0, 0, 0, 0, 0.5], abs=0.01)


@pytest.mark.parametrize("level", [False, True])
def test_an_imu_on_its_side_gives_the_robots_heading_and_rate(level):
    mount = turned(math.pi / 2, 0, -math.pi / 2)
    engine = engine_for(imu0="imu", imu0_fuse=["roll", "pitch", "yaw", "vpitch"], two_d_mode=level)
    spin = [
        imu(t, (0, 0.3, 0), (0, G, 0), turned(yaw=1 + 0.3 * t) @ mount, frame="imu") for t in times(0, 1.1)
    ]
    last = run(engine, [edge("imu", mount)], spin)[-1]
    assert last.pose.rpy == pytest.approx((0, 0, 1.3), abs=0.01)
    assert last.twist.mean[5] == pytest.approx(0.3, abs=0.01)


def test_an_accelerometer_on_a_lever_does_not_take_a_spin_for_travel():
    engine = engine_for(imu0="imu", imu0_fuse=["vyaw", "ax", "ay"], two_d_mode=True)
    spin = [imu(t, (0, 0, t), (-t * t, 1.0, G), variance=1e-6, frame="imu") for t in times(0, 1, 100)]
    last = run(engine, [edge("imu", turned(xyz=(1, 0, 0)))], spin)[-1]
    assert np.abs(last.state.mean[-2:]).max() < 0.06
    assert np.abs(last.twist.mean[:2]).max() < 0.1


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize("angles", [["roll", "pitch", "yaw"], ["roll", "pitch"]])
def test_a_robot_that_loops_the_loop_is_tracked(kind, angles):
    engine = engine_for(
        kind,
        odom0="odom",
        odom0_fuse=["vx", "vy", "vz"],
        imu0="imu",
        imu0_fuse=[*angles, "vroll", "vpitch", "vyaw"],
        process_noise_covariance=[1e-4] * 15,
        frequency=10.0,
    )
    attitude = {at(t): turned(pitch=-t) for t in times(0, 6.3)}
    readings = [imu(t, (0, -1, 0), orientation=attitude[at(t)]) for t in times(0, 6.3)]
    for estimate in run(engine, readings, rolling(6.3)):
        t = (estimate.stamp - at(0)) / 1e9
        assert angle_between(estimate.pose, turned(pitch=-t)) < 0.01
        assert estimate.pose.translation == pytest.approx((math.sin(t), 0, 1 - math.cos(t)), abs=0.03)


@pytest.mark.parametrize("kind", KALMAN)
def test_commands_accelerate_the_robot_within_its_limits_until_they_stop(kind):
    engine = engine_for(
        kind,
        imu0="imu",
        two_d_mode=True,
        use_control=True,
        control_timeout=0.2,
        control_config=[True] + [False] * 5,
        acceleration_limits=[0.5] * 6,
        acceleration_gains=[2.0] * 6,
    )
    commands = [(at(t), "/cmd_vel", wire.TWIST, encode.twist((1, 0, 0, 0, 0, 0))) for t in times(0, 5)]
    estimates = run(engine, commands, [imu(t) for t in times(0, 10)])
    speeds = np.interp(
        [at(1), at(5), at(9.9)], [e.stamp for e in estimates], [e.twist.mean[0] for e in estimates]
    )
    assert speeds == pytest.approx([0.5, 1.0, 0.0], abs=0.02)


def test_dynamic_process_noise_keeps_a_resting_pose_certain():
    at_rest = [odometry(t, variance=1e-8) for t in times(0, 2, 50)]
    noise = {"process_noise_covariance": [0.05] * 15}
    usual, dynamic = (
        run(engine_for(**WHEELS, **noise, dynamic_process_noise_covariance=on), at_rest)[-1].row[6]
        for on in (False, True)
    )
    assert dynamic < 1e-4 < 0.09 < usual


def test_each_world_frame_has_its_own_edge():
    local = engine_for(**WHEELS)
    (sent,) = published(local, play(local, rolling(1)), "/tf")[-1].transforms
    assert (sent.header.frame_id, sent.child_frame_id) == ("odom", "base_link")

    world = engine_for(pose0="pose", world_frame="map")
    inputs = [
        edge("base_link", turned(xyz=(1, 0, 0)), "odom", 0.0),
        pose(0, turned(xyz=(5, 0, 0)), frame="map"),
    ]
    (sent,) = published(world, play(world, inputs), "/tf")[-1].transforms
    assert (sent.header.frame_id, sent.child_frame_id) == ("map", "odom")
    assert sent.transform.translation.x == pytest.approx(4)


def test_the_published_acceleration_is_what_a_passenger_feels():
    engine = engine_for(**WHEELS, publish_acceleration=True)
    played = play(engine, [odometry(t, 0.5 * t, 0.2, variance=1e-6) for t in times(0, 8.05, 20)])
    felt = published(engine, played[-2:], "accel/filtered")[-1].accel.accel.linear
    assert (felt.x, felt.y) == pytest.approx((0.5, 0.8), abs=0.02)


def test_set_pose_places_the_robot_at_rest_and_drops_older_messages():
    engine = engine_for(**WHEELS)
    placed = pose(1.0, Transform.from_planar(7, 8, 1), topic="/set_pose")
    older = (at(1.05), *odometry(0.95, 1.0)[1:])
    last = run(engine, rolling(1), [placed, older], silence(1.3))[-1]
    assert last.pose.planar == pytest.approx((7, 8, 1))
    assert engine.monitor.inputs["odom"].rejected == {"before set_pose": 1}


def feed(engine, messages):
    estimates = []
    for now, topic, message_type, data in messages:
        engine.receive(topic[1:], message_type, data, now)
        estimates.append(latest(engine.tick(now)))
    return estimates


def test_toggle_freezes_the_estimate_and_reset_forgets_it():
    engine = engine_for(**WHEELS)
    feed(engine, rolling(1.1))
    off, on = SimpleNamespace(on=False), SimpleNamespace(on=True)
    assert [call(engine, "toggle", off)["status"] for _ in range(2)] == [True, False]
    frozen = feed(engine, rolling(2, start=1.1))[-1]
    assert (frozen.stamp, distance(frozen, 1, 0)) == (at(1.9), pytest.approx(0, abs=1e-6))
    assert call(engine, "toggle", on) == {"status": True}
    assert distance(feed(engine, rolling(3.1, start=2))[-1], 2, 0) < 1e-6
    call(engine, "reset")
    assert distance(feed(engine, rolling(3.2, start=3.1))[-1], 0, 0) == 0


def test_a_disabled_filter_publishes_nothing_until_enabled():
    engine = engine_for(**WHEELS, disabled_at_startup=True)
    assert not any(feed(engine, rolling(1)))
    assert "enable" in engine.estimator.verdict.reason
    call(engine, "enable")
    assert feed(engine, rolling(2, start=1))[-1].status is Status.TRACKING


def test_every_parameter_without_effect_is_named():
    idle = {"debug": False, "debug_out_file": "f", "transform_timeout": 0.1, "print_diagnostics": True}
    idle |= {"permit_corrected_publication": True, "imu0_nodelay": True}
    idle |= {"imu0_angular_velocity_rejection_threshold": 1.0}
    _, notices = load(EstimatorSettings, {"imu0": "imu"} | idle, variant="ekf")
    assert sorted(text.split(" has no effect: ")[0] for text in notices) == sorted(idle)

    engine = engine_for(odom0="odom", odom0_config=config("vx", "ax"), gyro_noise=0.1, use_control=True)
    assert sorted(text.split()[0] for text in warnings(engine)) == [
        "gyro_noise",
        "odom0_config",
        "use_control",
    ]
    assert notice(engine_for(odom0="odom", odom0_differential=True), "odom0_differential", "planar")


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"odom0": "o", "odom0_config": [True] * 14}, "odom0_config has 14 entries"),
        ({"odom0": "o", "odom0_fuse": ["ax"]}, "odom0_fuse names ax"),
        ({"odom0": "o", "odom0_fuse": ["x"], "odom0_config": config("x")}, "remove one"),
        ({"odom0": "o", "process_noise_covariance": [-1.0] * 15}, "is not a covariance"),
        ({"odom0": "o", "motion_model": "inertial"}, "set imu0"),
        ({"odom0": "o", "calibrate": ["gyro_bias"]}, "there is no IMU"),
        ({"imu0": "i", "motion_model": "planar"}, "imu0 measures motion"),
        ({"gps0": "g", "datum": [120.0, 40.0, 0.0]}, "datum is not on the Earth"),
        ({"gps0": "g", "landmarks0": "l"}, "set datum"),
    ],
)
def test_settings_that_cannot_work_are_refused(values, complaint):
    with pytest.raises(InputError, match=complaint):
        engine_for(**values)


def test_one_part_of_a_message_that_keeps_being_rejected_degrades_the_status():
    engine = engine_for(
        imu0="imu", imu0_fuse=["yaw", "vyaw"], imu0_pose_rejection_threshold=1.0, imu0_recovery_time=0.0
    )
    estimates = feed(engine, [imu(t, orientation=turned(yaw=2.0 * (1 <= t < 3))) for t in times(0, 3)])
    assert [estimates[9].status, estimates[-1].status] == [Status.TRACKING, Status.DEGRADED]
    assert engine.estimator.verdict.reason.startswith("imu (orientation)")
    assert feed(engine, [imu(3, orientation=turned())])[0].status is Status.TRACKING


def test_integers_in_a_file_give_the_output_of_floats(tmp_path):
    def rows(frequency, zero):
        matrix = ", ".join(zero if index % 16 else "0.05" for index in range(225))
        values = f"frequency: {frequency}, process_noise_covariance: [{matrix}], odom0: odom, imu0: imu"
        (tmp_path / "robot.yaml").write_text(f"filter: {{ros__parameters: {{{values}}}}}")
        loaded = load(EstimatorSettings, ParameterFile.read(tmp_path / "robot.yaml").values_for("/filter"))
        engine = build_engine("ekf", loaded.settings, "/filter")
        return [e.row for e in run(engine, [odometry(t, 1.0) for t in times(0, 1)])], loaded.notices

    (mixed, (advice,)), plain = rows("30", "0"), rows("30.0", "0.0")
    assert mixed
    assert plain == (mixed, [])
    assert "process_noise_covariance" in advice
    assert "0.0" in advice
