import pytest

from estimator_nodes.simulation.rehearsal import REHEARSALS, rehearse_mapping


@pytest.mark.parametrize("name", REHEARSALS)
def test_a_rehearsal_gets_as_far_as_using_every_input_and_suits_its_own_settings(name):
    rehearsal = REHEARSALS[name]
    engine = rehearsal.run(rehearsal.kinds[0], {})
    required = [topic.name for topic in engine.subscriptions.values() if topic.required]
    assert required
    assert all(engine.monitor.inputs[topic].used for topic in required)
    assert rehearsal.resembles(engine.settings)


def test_the_mapping_rehearsal_uses_its_scans():
    assert rehearse_mapping().monitor.inputs["scan"].used
