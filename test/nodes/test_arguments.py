import pytest

from estimator_nodes.errors import InputError
from estimator_nodes.nodes.arguments import Arguments


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text("ekf_filter_node:\n  ros__parameters:\n    frequency: 30\n    odom0: wheels\n")
    return str(path)


def test_ros_gets_everything_but_the_parameters(file):
    words = ["node", "--ros-args", "-r", "a:=b", "--params-file", file, "--param", "x:=1", "--", "more"]
    assert Arguments.parse(words).for_ros == ["node", "--ros-args", "-r", "a:=b", "--", "more"]


def test_the_later_of_two_values_wins_and_is_named_as_the_origin(file):
    arguments = Arguments.parse(
        ["--ros-args", "-p", "odom0:=early", "--params-file", file, "-p", "frequency:=5"]
    )
    assert arguments.values_for("/ekf_filter_node") == {"odom0": "wheels", "frequency": 5}
    assert arguments.origin("/ekf_filter_node", "odom0") == f"{file}: ekf_filter_node."
    assert arguments.origin("/ekf_filter_node", "frequency") == "-p "


def test_an_assignment_can_name_its_node():
    arguments = Arguments.parse(["--ros-args", "-p", "left:topic:=a:b"])
    assert (arguments.values_for("/left"), arguments.values_for("/right")) == ({"topic": "a:b"}, {})


def test_a_node_takes_the_name_that_its_file_uses(file):
    arguments = Arguments.parse(["--ros-args", "--params-file", file])
    assert arguments.choose_name(["ekf_node", "ekf_filter_node"]) == "ekf_filter_node"
    assert arguments.choose_name(["pf_node", "amcl"]) == "pf_node"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--ros-args", "-p"], "give its value"),
        (["--ros-args", "-p", "frequency=5"], "NAME:=VALUE"),
        (["-p", "frequency:=5"], "after --ros-args"),
        (["--ros-args", "--params-file", "absent.yaml"], "absent.yaml"),
    ],
)
def test_a_mistake_on_the_command_line_is_explained(words, complaint):
    with pytest.raises(InputError, match=complaint):
        Arguments.parse(words)
