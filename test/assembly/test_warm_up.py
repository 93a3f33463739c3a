import subprocess
import sys

import pytest

from estimator_nodes.assembly.warm_up import WARM_UPS, run, warm_up_mapping


@pytest.mark.parametrize("warm_up", WARM_UPS, ids=lambda each: " ".join(each.parameters))
def test_a_warm_up_gets_as_far_as_using_every_input_and_suits_its_own_settings(warm_up):
    engine = run(warm_up, warm_up.kinds[0], {})
    required = [topic.name for topic in engine.subscriptions.values() if topic.required]
    assert required
    assert all(engine.monitor.inputs[topic].used for topic in required)
    assert warm_up.suits(engine.settings)


def test_the_mapping_warm_up_uses_its_scans():
    assert warm_up_mapping().monitor.inputs["scan"].used


def test_a_node_warms_up_without_the_simulator():
    script = "import sys, estimator_nodes.assembly.warm_up; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "estimator_nodes.sensors.lidar" in loaded
    assert "estimator_nodes.simulation" not in loaded
