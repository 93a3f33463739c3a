from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.gate import Gate
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.inputs.advice import advise
from estimator_nodes.core.inputs.modelled import ModelledSensor
from estimator_nodes.sensors.barometer.parameters import BarometerSettings
from estimator_nodes.sensors.barometer.update import Barometer


def connect(engine: EstimatorEngine) -> None:
    for each in engine.settings_of(BarometerSettings).barometers:
        if "z" not in engine.estimator.state.dynamics.space:
            advise(engine, f"{each.name} has no effect: the robot is held to a plane")
            continue
        # A lasting jump is a door or the ventilation, so the offset gives way and the height does not.
        patience = nanoseconds(each.recovery_time) or None
        gate = Gate(each.topic, each.rejection_threshold, patience, blamed=[each.offset])
        ModelledSensor(engine, Barometer(each.offset, each.noise), gate, each.timeout, each.queue_size)
