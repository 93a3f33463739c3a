import array
import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from estimator_nodes.core.settings.declare import Input, SettingError, family, group, parameter
from estimator_nodes.core.settings.filters import ParticleSettings
from estimator_nodes.core.settings.loading import changed, declarations, load
from estimator_nodes.errors import InputError
from estimator_nodes.reference import parameters as reference


@dataclass(frozen=True)
class Wheels(Input):
    """Wheel odometry."""

    config: tuple[bool, ...] | None = parameter(None, "What to fuse.", lengths=(3,), entries="x y yaw")
    gate: float = parameter(math.inf, "Outlier threshold.", above=0)


@dataclass(frozen=True)
class Particles:
    """Particles.

    More are slower.
    """

    fewest: int = parameter(10, "Lower bound.", at_least=1, name="min")
    most: int = parameter(100, "Upper bound.", at_most=1_000_000, name="max", dynamic=True)

    def check(self):
        if self.fewest > self.most:
            raise SettingError("min", f"is above particles.max; lower it to {self.most}")


@dataclass(frozen=True)
class Robot:
    """A robot."""

    frequency: float = parameter(30.0, "Rate of the output.", unit="Hz", above=0)
    planar: bool = parameter(False, "Ignore z | roll | pitch.")
    base_frame: str = parameter("base_link", "The body's frame.", aliases=("base_frame_id",))
    model: str = parameter("differential", "The drive.", choices=("differential", "omni"))
    noise: tuple[float, ...] = parameter((0.1, 0.2), "Variances.", at_least=0, lengths=(2, 4))
    alpha: float = parameter(0.1, "Spread of the sigma points.", only=("ukf",))
    debug: bool = parameter(False, "Write a trace.", ignored="use the log")
    particles: Particles = group(Particles, only=("pf",))
    wheels: tuple[Wheels, ...] = family(Wheels, "odom")


def loaded(values, variant="pf"):
    return load(Robot, values, lambda key: "robot.yaml: node.", variant)


def test_nothing_given_means_the_defaults():
    assert tuple(loaded({})) == (Robot(), [])


def test_values_reach_groups_and_numbered_inputs():
    settings, notices = loaded({"particles.max": 50, "odom0": "a", "odom1": "b", "odom1_gate": 3.0})
    assert settings.particles == Particles(most=50)
    assert settings.wheels == (Wheels("odom0", "a"), Wheels("odom1", "b", gate=3.0))
    assert notices == []
    assert pickle.loads(pickle.dumps(settings)) == settings


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("frequency", 10, 10.0),
        ("frequency", np.float64(2.5), 2.5),
        ("planar", 1, True),
        ("particles.max", 1e3, 1000),
        ("noise", [1, 2], (1.0, 2.0)),
        ("noise", array.array("d", [1, 2]), (1.0, 2.0)),
        ("odom0_config", [1, 0, 1], (True, False, True)),
        ("odom0_gate", math.inf, math.inf),
        ("model", "OMNI", "omni"),
    ],
)
def test_a_value_is_converted_where_nothing_is_lost(key, given, expected):
    settings, notices = loaded({"odom0": "wheels", key: given})
    assert repr({found.name: found.value for found in declarations(settings)}[key]) == repr(expected)
    assert notices == []


@pytest.mark.parametrize(
    ("key", "given", "problem"),
    [
        ("odom0_config", [True] * 2, " has 2 entries; it needs 3 (x y yaw)."),
        ("odom0_config", True, " is True; it needs a list in square brackets (x y yaw)."),
        ("odom0_config", [0, 2, 1], "[1] is 2; it needs true or false."),
        ("noise", [0.1], " has 1 entry; it needs 2 or 4."),
        ("noise", [0.1, -1.0], "[1] is -1.0; it must be at least 0."),
        ("frequency", 0, " is 0.0; it must be above 0 Hz."),
        ("frequency", math.nan, " is nan; it needs a finite number."),
        ("frequency", math.inf, " is inf; it needs a finite number."),
        ("frequency", "0,5", " is '0,5'; it needs a number, such as 0.5, without quotes."),
        ("frequency", True, " is True; it needs a number, such as 0.5, without quotes."),
        ("frequency", [1.0], " is [1.0]; it needs a number, such as 0.5, without quotes."),
        ("odom0_gate", math.nan, " is nan; it needs a finite number."),
        ("planar", "true", " is 'true'; it needs true or false."),
        ("particles.max", 10.5, " is 10.5; it needs a whole number."),
        ("particles.max", 10**7, " is 10000000; it must be at most 1000000."),
        ("particles.min", 200, " is above particles.max; lower it to 100."),
        ("base_frame_id", 7, " is 7; it needs text, so put it in quotes."),
        ("model", "tank\n", " is 'tank\\n'; it needs 'differential' or 'omni'."),
    ],
)
def test_a_bad_value_is_refused_with_its_file_key_and_fix(key, given, problem):
    with pytest.raises(InputError) as refusal:
        loaded({"odom0": "wheels", key: given})
    assert str(refusal.value) == f"robot.yaml: node.{key}{problem}"


@pytest.mark.parametrize(
    ("values", "notice"),
    [
        (
            {"frequncy": 1.0},
            "frequncy is not a known parameter, so it has no effect; did you mean frequency?",
        ),
        ({"FREQUENCY": 1.0}, "did you mean frequency?"),
        ({"colour": "red"}, "colour is not a known parameter, so it has no effect."),
        ({"alpha": 0.5}, "alpha has no effect: it is for ukf, and this is ekf."),
        ({"particles.min": 500}, "particles.min has no effect: it is for pf, and this is ekf."),
        ({"debug": True}, "debug has no effect: use the log."),
        ({"odom1": "b", "odom1_gate": 1.0}, "odom1 has no effect: odom0 is missing; number them from 0"),
        ({"odom0_gate": 1.0}, "odom0_gate has no effect: odom0 names no topic; add `odom0: TOPIC`."),
        ({"base_frame": "base_link", "base_frame_id": "b"}, "base_frame_id has no effect: base_frame is the"),
    ],
)
def test_a_key_without_effect_is_named_in_a_notice(values, notice):
    settings, (found,) = loaded(values, variant="ekf")
    assert settings == Robot()
    assert found.startswith("robot.yaml: node.")
    assert notice in found


def test_a_list_that_mixes_integers_and_floats_is_read_with_a_notice():
    settings, (notice,) = loaded({"noise": [0.05, 0]})
    assert settings.noise == (0.05, 0.0)
    assert "noise mixes types, so ROS itself refuses the file; write every entry alike (0.0, not 0)" in notice


def test_the_parameters_of_ros_itself_are_never_unknown():
    values = {"use_sim_time": True, "start_type_description_service": False, "qos_overrides./tf.depth": 1}
    assert loaded(values).notices == []


def test_an_empty_topic_switches_one_input_off():
    assert loaded({"odom0": "", "odom1": "b"}).settings.wheels == (Wheels("odom1", "b"),)


def test_declarations_hold_what_the_variant_honours_and_load_back():
    settings = loaded({"odom0": "wheels", "base_frame_id": "body", "particles.max": 20}).settings
    by_name = {found.name: found for found in declarations(settings, "pf")}
    assert {"alpha", "debug"}.isdisjoint(by_name)
    assert (by_name["frequency"].range, by_name["planar"].range) == ((0, math.inf), None)
    assert (by_name["particles.max"].default, by_name["particles.max"].dynamic) == (100, True)
    assert by_name["odom0_config"].type == tuple[bool, ...]
    assert tuple(loaded({name: found.value for name, found in by_name.items()})) == (settings, [])


def test_a_change_keeps_everything_else():
    settings = loaded({"frequency": 5, "odom0": "", "odom1": "b", "odom1_config": [1, 1, 0]}).settings
    after = changed(settings, {"odom1_gate": 2}, "pf")
    assert after == Robot(frequency=5.0, wheels=(Wheels("odom1", "b", (True, True, False), 2.0),))


@pytest.mark.parametrize("values", [{"particles.max": 5}, {"frequency": -1}, {"frequncy": 1}, {"alpha": 1}])
def test_a_bad_or_idle_change_is_refused(values):
    with pytest.raises(InputError):
        changed(Robot(), values, "pf")


@pytest.mark.parametrize(
    "text",
    [
        "## A robot\n",
        "### Particles\n\nMore are slower.\n\nOnly for pf.\n",
        "| `frequency` | double | `30.0` Hz | Rate of the output. Above 0. |",
        "| `planar` | bool | `false` | Ignore z \\| roll \\| pitch. |",
        "| `noise` | double[2 or 4] | `[0.1, 0.2]` | Variances. At least 0. |",
        "| `particles.max` | integer | `100` | Upper bound. At most 1000000. *Dynamic.* |",
        "| `odomN_config` | bool[3] |  | What to fuse. Entries: x y yaw. |",
        "| `odomN` | string |",
        "Also called `base_frame_id`.",
        "One of `differential` or `omni`.",
        "Accepted, but has no effect: use the log.",
    ],
)
def test_the_reference_says_what_is_declared(text):
    assert text in reference.page([Robot])


def test_the_parameter_page_is_up_to_date():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run python -m estimator_nodes.reference"


def test_the_reference_finds_the_settings_of_the_nodes():
    page = reference.page()
    assert "| `bond_heartbeat_period` |" in page
    assert page.count("| `kidnap_times` |") == 1
    assert "| `landmarksN` |" in page
    assert "Settings(" not in page


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"min_particles": -5}, ["min_particles is -5, so 500 is used"]),
        ({"min_particles": 3000, "max_particles": 2000}, ["min_particles is 3000, so 2000 is used"]),
        ({"max_particles": 0}, ["max_particles is 0, so 2000 is used"]),
        ({"resample_interval": -1}, ["resample_interval is -1, so 1 is used"]),
        ({"max_particles": 100}, []),
    ],
)
def test_a_count_outside_its_meaning_is_corrected_aloud(values, said):
    notices = load(ParticleSettings, values).notices
    assert [notice.partition(";")[0] for notice in notices] == said
