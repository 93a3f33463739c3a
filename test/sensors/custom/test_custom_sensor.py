"""The example on docs/extending.md, as a user would save and run it, and the ways to get it wrong."""

import csv
import shlex
from pathlib import Path

import lockstep
import numpy as np
import pytest
from pages import blocks
from simulated import cycles, engine_from, latest

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.cdr import Writer
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.offline.cli import main
from estimator_nodes.simulation import START

[CODE], [PARAMETERS], [COMMANDS] = (blocks("extending", language) for language in ("python", "yaml", "sh"))
RANGE = "sensor_msgs/msg/Range"
END = 3.0  # m; the odometry says 3.24


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wall_range.py").write_text(CODE)
    Path("robot.yaml").write_text(PARAMETERS)


def sonar(stamp, distance):
    return Writer().header(stamp, "sonar").pack("B", 0).pack("fffff", 0.1, 0.1, 20.0, distance, 0.0).finish()


def drive():
    """Towards the wall at 1 m/s, with the sonar 0.4 m ahead of the robot's centre. One echo is missed."""
    mount = Transform.from_planar(0.4, 0.0, 0.0)
    yield START, "/tf_static", wire.TF, encode.transforms([(START, "base_link", "sonar", mount)])
    for step in range(31):
        stamp, x, none = START + step * SECOND // 10, step / 10, np.zeros((6, 6))
        reckoned = Transform.from_planar(1.08 * x, 0.0, 0.0)
        yield (
            stamp,
            "/odom",
            wire.ODOMETRY,
            encode.odometry(stamp, "odom", "base_link", reckoned, none, none[0], none),
        )
        if step % 3 == 0:
            yield stamp, "/sonar", RANGE, sonar(stamp, np.inf if step == 6 else 10 - 0.4 - x)


def engine_with(code=CODE, kind="ekf", **changes):
    Path("wall_range.py").write_text(code)
    values = ParameterFile.read(Path("robot.yaml")).values_for("/node") | changes
    values = {name: value for name, value in values.items() if value is not None}
    return engine_from(kind, values, "/node")


def final_x(engine, messages=None):
    *_, last = (latest(cycle) for cycle in cycles(engine, messages or drive()) if latest(cycle))
    return last.pose.translation[0]


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_corrects_every_filter(kind):
    engine = engine_with(kind=kind, **({"max_particles": 500} if kind == "pf" else {}))
    assert final_x(engine) == pytest.approx(END, abs=0.12)
    record = engine.monitor.inputs["sonar"]
    assert (record.used, record.rejected) == (10, {"no measurement": 1})


def test_the_example_corrects_a_3d_filter():
    twist_only = [False] * 6 + [True] * 6 + [False] * 3
    engine = engine_with(odom0_config=twist_only, process_noise_covariance=[0.05] * 15)
    assert len(engine.estimator.state.dynamics.space) == 15
    assert final_x(engine) > 2.5  # the odometry's twist says that the robot stands still


def test_the_example_replays_by_the_pages_command():
    with BagWriter("my_bag") as writer:
        writer.write_all(drive())
    with pytest.raises(SystemExit) as stop:
        main([*shlex.split(COMMANDS.splitlines()[0])[1:], "--no-report"])
    assert not stop.value.code
    *_, last = csv.DictReader(Path("out/estimates.csv").read_text().splitlines())
    assert float(last["x"]) == pytest.approx(END, abs=0.12)


def test_the_example_runs_live(ros):
    process = ros.start("ukf", lockstep.PARAMETERS, arguments=["--params-file", "robot.yaml"])
    poses, messages = ros.listen("/ukf_node/pose", wire.POSE), list(drive())
    lockstep.connect(ros, "/ukf_node", messages)
    lockstep.tick_until(ros, START - lockstep.PERIOD, lambda: "Status:" in process.log)
    lockstep.play(ros, "/ukf_node", messages)
    last = messages[-1][0]
    lockstep.tick_until(
        ros, last + lockstep.PERIOD, lambda: poses and wire.stamp_of(poses[-1].header) >= last
    )
    assert poses[-1].pose.pose.position.x == pytest.approx(END, abs=0.12)


def test_a_class_in_an_importable_module_with_its_own_headerless_message_and_noise(tmp_path, monkeypatch):
    Path("my_sensors.py").write_text(
        """
from estimator_nodes.models import CustomSensor

class Milestone(CustomSensor):
    message_type = "my_msgs/msg/Milestone"
    message_definition = "float64 x\\nfloat64 variance"

    def read(self, message):
        self.variance = message.variance
        return message.x

    def measure(self, state):
        return self.variables(state, "x")

    def noise_covariance(self, state):
        return self.variance
"""
    )
    monkeypatch.syspath_prepend(tmp_path)
    engine = engine_with(custom0_model="my_sensors:Milestone", custom0_arguments=None, custom0_noise=None)
    messages = [message for message in drive() if message[1] != "/sonar"]
    # Both are read before either is fused, and each must keep its own variance.
    for x, variance in ((END, 1e-6), (4.0, 1e6)):
        messages.append(
            (messages[-1][0], "/sonar", "my_msgs/msg/Milestone", Writer().pack("dd", x, variance).finish())
        )
    assert final_x(engine, messages) == pytest.approx(END, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "changes", "complaint"),
    [
        ("", "", {"custom0_model": None}, "custom0_model must name a class"),
        ("", "", {"custom0_model": "other.py:WallRange"}, "custom0_model: there is no file /.*other.py"),
        ("", "", {"custom0_model": "no_such.module:WallRange"}, "No module named 'no_such'"),
        ("", "", {"custom0_model": "wall_range.py:math"}, "no class math that derives from CustomSensor"),
        ("", "", {"custom0_arguments": None}, "missing 1 required .* custom0_arguments"),
        ("", "", {"custom0_noise": None}, "set custom0_noise"),
        ("import math", "import math(", {}, r"SyntaxError.*wall_range.py, line 1"),
        ("def measure", "def mesure", {}, "abstract.*measure"),
        ("msg/Range", "msg/Rang", {}, "sensor_msgs/msg/Rang', which cannot be decoded"),
        ("message_type", "type", {}, "message_type ''"),
    ],
)
def test_a_mistake_in_the_set_up_is_named_in_one_line(old, new, changes, complaint):
    with pytest.raises(InputError, match=complaint) as error:
        engine_with(CODE.replace(old, new), **changes)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("kind", ["ekf", "ukf", "pf", "histogram"])
@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[message.range]", "[message.distance]", "AttributeError"),
        ("[message.range]", "[math.nan]", "not a finite number"),
        ("[message.range]", "[1.0, 2.0]", "read 2 numbers"),
        ("math.cos(yaw)", "0", "ZeroDivisionError: float division by zero (wall_range.py, line 20)"),
        ("math.cos(yaw)", "math.nan", "not a finite number"),
        ("math.cos(yaw)", "1, 2", "WallRange failed: ValueError"),
    ],
)
def test_a_fault_in_the_model_costs_only_its_measurements(kind, old, new, complaint):
    engine = engine_with(CODE.replace(old, new), kind)
    assert final_x(engine) == pytest.approx(1.08 * END, abs=0.03)
    assert any(complaint in notice.text for notice in engine.monitor.notices.values())
