import pytest
import yaml

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.offline.replay.setup import Setup

WHEELS = {"odom0": "odom"}


@pytest.fixture
def configure(tmp_path):
    def run(blocks, **choices):
        content = {key: {"ros__parameters": dict(values)} for key, values in blocks.items()}
        (tmp_path / "robot.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return Setup(ParameterFile.read(tmp_path / "robot.yaml"), **choices).configure()

    return run


@pytest.mark.parametrize(
    ("blocks", "choices", "name", "kind"),
    [
        ({"ukf_filter_node": WHEELS}, {}, "/ukf_filter_node", "ukf"),
        ({"/**": WHEELS}, {}, "/ekf_node", "ekf"),
        ({"/**": WHEELS, "planner": {"rate": 1}}, {"kind": "eif"}, "/eif_node", "eif"),
        ({"amcl": {"alpha1": 0.2}, "controller_server": {"odom_topic": "odom"}}, {}, "/amcl", "pf"),
        ({"navsat_transform": {"frequency": 3.0}, "/rover/local": WHEELS}, {}, "/rover/local", "ekf"),
        ({"ekf_odom": WHEELS, "/rover/ekf_map": WHEELS}, {"nodes": ["ekf_map"]}, "/rover/ekf_map", "ekf"),
        ({"ekf_node": WHEELS, "amcl": {"alpha1": 0.2}}, {"kind": "pf"}, "/amcl", "pf"),
    ],
)
def test_the_estimator_is_found_among_a_files_nodes(configure, blocks, choices, name, kind):
    (found,) = configure(blocks, **choices)
    assert (found.name, found.kind) == (name, kind)
    assert found.values


def test_several_estimators_need_a_choice_and_a_wrong_one_lists_them(configure):
    blocks = {"ekf_odom": WHEELS, "ekf_map": WHEELS}
    with pytest.raises(InputError, match=r"/ekf_map, /ekf_odom.*--node"):
        configure(blocks)
    with pytest.raises(InputError, match="no node ekf; it has ekf_odom, ekf_map"):
        configure(blocks, nodes=["ekf"])


def test_one_block_serves_every_namespace_and_a_robots_own_adds_to_it(configure):
    blocks = {"/**": {"frequency": 5.0}, "ekf": WHEELS | {"frequency": 10.0}, "/b/ekf": {"odom0": "wheels"}}
    first, second = configure(blocks, namespaces=["a", "/b/"])
    assert (first.name, first.values) == ("/a/ekf", {"odom0": "odom", "frequency": 10.0})
    assert (second.name, second.values) == ("/b/ekf", {"odom0": "wheels", "frequency": 10.0})


def test_a_bad_value_is_blamed_on_where_it_was_given(configure):
    with pytest.raises(InputError, match=r"robot\.yaml: ekf\.frequency"):
        configure({"ekf": WHEELS | {"frequency": -1.0}})
    with pytest.raises(InputError, match="command line: frequency"):
        configure({"ekf": WHEELS | {"frequency": 1.0}}, overrides={"frequency": -1.0})
