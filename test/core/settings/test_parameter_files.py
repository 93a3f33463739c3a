import pytest
import yaml

from estimator_nodes.core.settings.parameter_files import ParameterFile, parse_value, write_parameter_file
from estimator_nodes.errors import InputError

NODE = "node:\n  ros__parameters:\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "robot.yaml").write_bytes(text.encode(encoding))
        return ParameterFile.read(tmp_path / "robot.yaml")

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-9", 1e-9),
        ("010", 8),
        ("0x10", 16),
        ("09", 9.0),
        ("1_000", "1_000"),
        ("1e999", "1e999"),
        ("0x1p9999", "0x1p9999"),
        ("-.inf", -float("inf")),
        ("y", True),
        ("OFF", False),
        ("'1'", "1"),
        ("!!str on", "on"),
        ("null", "null"),
        ("[0.05, 0]", [0.05, 0]),
    ],
)
def test_values_follow_c_and_not_yaml(text, value):
    assert repr(parse_value(text)) == repr(value)


@pytest.mark.parametrize("text", ["", "a: b", "[1, [2]]", "[1", "*a"])
def test_a_command_line_value_that_is_no_value_is_refused(text):
    with pytest.raises(InputError, match="The value"):
        parse_value(text)


def test_the_later_block_wins_however_specific_the_earlier(read):
    file = read("r1/node:\n  ros__parameters: {a: 1, b: 1}\n/**:\n  ros__parameters: {a: 2, pose: {y: 3}}\n")
    assert file.node_keys == ["r1/node", "/**"]
    assert file.values_for("/r1/node") == {"a": 2, "b": 1, "pose.y": 3}
    assert file.values_for("/node") == {"a": 2, "pose.y": 3}
    assert file.origin("/r1/node", "a").endswith("robot.yaml: /**.")
    assert file.origin("/r1/node", "b").endswith("robot.yaml: r1/node.")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(read, encoding):
    text = f"# Büro\n{NODE}    a: 1.5\n".replace("\n", "\r\n")
    assert read(text, encoding).values_for("/node") == {"a": 1.5}


def test_the_files_that_launch_writes_are_read(read):
    text = yaml.dump({"/**": {"ros__parameters": {"a": (1.0, 1e-9), "b": "", "c": "10"}}})
    assert "!!python/tuple" in text
    assert read(text).values_for("/node") == {"a": [1.0, 1e-9], "b": "", "c": "10"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no parameters"),
        ("frequency: 30\n", "line 1: 'frequency' is outside any `ros__parameters`"),
        ("node:\n  ros_parameters:\n    a: 1\n", "line 3: 'a' is outside any `ros__parameters`"),
        ("ros__parameters:\n  a: 1\n", "line 1: `ros__parameters` lacks its node"),
        ("ekf_*:\n  ros__parameters: {a: 1}\n", r"'ekf_\*' is not a node's name"),
        (NODE + "    a:\n", "line 3: a has no value"),
        (NODE + "    a: [[1], [2]]\n", "line 3: a is a nested list"),
        (NODE + "    a: 1\n    a: 2.0\n", "line 4: a is repeated"),
        (NODE + "    a: 1\n    a: {b: 2}\n", "line 4: a is repeated"),
        (NODE + "    a.b: 1\n    a: {b: 2}\n    a.b: 3\n", "line 5: a.b is repeated"),
        (NODE + "    a: &x 1\n    b: *x\n", r"line 4: the alias \*x is not supported"),
        (NODE + "    \xa0a: 1\n", "line 3: .* is not a parameter's name"),
        (NODE + "\ta: 1\n", "line 3: not valid YAML .* not tabs"),
        (NODE + "    a: [1, 2\n    b: 3\n", "line 4: not valid YAML .* brackets"),
        (NODE + "    a: \x07\n", "control character"),
        (NODE + "    [a]: 1\n", "line 3: a list or a mapping is used as a key"),
        (NODE + "    a: 1\n---\n- 1\n", "line 5: one of several documents"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=f"robot.yaml.*{message}"):
        read(text)


def test_a_value_in_a_legacy_code_page_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: .* save the file as UTF-8"):
        read(NODE + "    map_file: büro.yaml\n", "cp1252")


def test_a_written_file_means_the_same_to_us_and_to_launch(tmp_path):
    values = {"a": 1e-9, "b": [1.0, 0.5], "c": "on", "d": 'tür: "1"\n', "pose.y": True, "odd key": 3}
    path = tmp_path / "tuned.yaml"
    write_parameter_file(path, {"/**": {**values, "b": (1, 0.5), "unset": None, "empty": ()}}, "Tuned\ntoday")
    assert repr(ParameterFile.read(path).values_for("/node")) == repr(values)
    assert yaml.safe_load(path.read_text("utf-8")) == {"/**": {"ros__parameters": values}}
