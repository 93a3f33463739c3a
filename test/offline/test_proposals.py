"""`estimator check --write` uses each topic, or says why not."""

import numpy as np
import pytest
import yaml
from drives import Drive, rows
from fusion_runs import edge, pose, turned, twist
from simulated import at

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.offline.report import path_plot

DRIVE = Drive(rows(2, speed=2.0))
COURSES = DRIVE.v * np.exp(1j * DRIVE.yaw)


def twists(linear, turns=0 * DRIVE.t):
    each = zip(DRIVE.t, linear + 0j, turns, strict=True)
    return [twist(t, (v.real, v.imag, 0, 0, 0, w)) for t, v, w in each][::4]


def unsure_courses():
    each = zip(map(at, DRIVE.t), COURSES, strict=True)
    return [
        (
            now,
            "/twist",
            wire.TWIST_STAMPED,
            encode.twist_stamped(now, "base_link", (v.real, v.imag, 0, 0, 0, 0)),
        )
        for now, v in each
    ][::4]


@pytest.fixture
def record_streams(tmp_path):
    def record(*streams):
        with BagWriter(tmp_path / "bag") as writer:
            writer.write_all(
                sorted((each for stream in streams for each in stream), key=lambda each: each[0])
            )
        return tmp_path / "bag"

    return record


@pytest.fixture
def written(estimator, record_streams, tmp_path):
    def write(*streams):
        outcome = estimator("check", record_streams(*streams), "--write", tmp_path / "first.yaml")
        assert outcome.status == 0, outcome.out
        (node,) = yaml.safe_load((tmp_path / "first.yaml").read_text()).values()
        return node["ros__parameters"], " ".join(outcome.out.split())

    return write


@pytest.mark.parametrize("has_imu", [False, True])
def test_speeds_that_come_as_a_twist_stand_for_odometry(written, has_imu):
    values, _ = written(twists(DRIVE.v, DRIVE.w), DRIVE.imu() * has_imu)
    assert (values["twist0"], values["twist0_fuse"]) == ("/twist", ["vx", "vy", "vyaw"])
    assert ("imu0_fuse" in values, "motion_model" in values) == (has_imu, False)


@pytest.mark.parametrize(
    ("courses", "is_ned"),
    [(twists(COURSES), False), (twists(1j * COURSES.conjugate()), True), (unsure_courses(), False)],
    ids=["east north up", "north east down", "no covariance"],
)
def test_a_receivers_velocity_is_told_by_its_course(written, courses, is_ned):
    values, said = written(DRIVE.imu(), DRIVE.fixes(), courses)
    assert (values["gps_velocity0"], "gps_velocity0_north_east_down" in values) == ("/twist", is_ned)
    assert "twist0" not in values and "left out" not in said


def test_a_second_antenna_is_used_and_what_is_left_out_is_named_with_the_reason(written):
    rear = [edge("rear", turned()), *DRIVE.fixes(frame="rear", topic="/rear")[:-1]]
    others = [*twists(DRIVE.v, DRIVE.w), pose(1.0, turned())]
    values, said = written(DRIVE.wheels(), DRIVE.fixes(), rear, others)
    assert (values["gps0"], values["gps1"]) == ("/fix", "/rear")
    assert "/twist is left out: one source of speed is enough" in said
    assert "/pose is left out: it may be a localizer's output" in said


def test_a_file_with_its_own_process_noise_is_told_what_it_would_gain(estimator, record_streams, tmp_path):
    values = {"odom0": "odom", "imu0": "imu", "two_d_mode": True, "process_noise_covariance": [0.04] * 15}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump({"ekf_node": {"ros__parameters": values}}))
    bag = record_streams(DRIVE.wheels(), DRIVE.imu(bias=0.05))
    said = " ".join(estimator("check", bag, "--params", tmp_path / "own.yaml").out.split())
    assert "wander 0.2 m and 11° in a second" in said
    assert "learns turn_scale" in said or "imu0_gyro_bias_z = 0.0" in said


def test_the_report_shows_the_fixes_that_were_used_and_rejected(
    estimator, record_streams, tmp_path, monkeypatch
):
    drawn, draw_fixes = {}, path_plot._draw_fixes

    def watched(axes, fixes):
        draw_fixes(axes, fixes)
        drawn.update({line.get_label(): len(line.get_xdata()) for line in axes.lines})

    monkeypatch.setattr(path_plot, "_draw_fixes", watched)
    bag = record_streams(DRIVE.wheels(), DRIVE.imu(), DRIVE.fixes(error=3.0 * DRIVE.during(18, 20)))
    inputs = "-p", "odom0:=odom", "-p", "imu0:=imu", "-p", "gps0:=fix"
    assert estimator("replay", bag, *inputs, "--out", tmp_path / "out").status == 0
    assert drawn == {"fix, used": len(DRIVE.fixes()) - 8, "fix, rejected": 8}
