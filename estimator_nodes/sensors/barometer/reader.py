"""From a pressure to a height, which is fused as a user's own sensor would be."""

from typing import Any

import numpy as np

from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.channels import HEIGHT
from estimator_nodes.core.inputs.advice import advise
from estimator_nodes.core.inputs.modelled import ModelledSensor
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.custom import CustomSensor
from estimator_nodes.sensors.barometer.parameters import BarometerSettings

PRESSURES = (20e3, 120e3)  # Pa: from 12 km up to the foot of a deep mine
_UNITS = {"hectopascals": 1e2, "kilopascals": 1e3, "bars": 1e5}


def connect(engine: EstimatorEngine) -> None:
    for each in engine.settings_of(BarometerSettings).barometers:
        if "z" not in engine.estimator.state.dynamics.space:
            advise(engine, f"{each.name} has no effect: the robot is held to a plane")
            continue
        # A lasting jump is a door or the ventilation, so the offset gives way and the height does not.
        channel = Channel(each.topic, HEIGHT, (each.offset,), each.life, each.rejection_threshold)
        model = Barometer(each.offset, each.noise)
        ModelledSensor(
            engine, model, channel, each.recovery_time, each.timeout, each.queue_size
        ).delay = each.delay


class Barometer(CustomSensor):
    """It reads the robot's height, plus an offset for the site's altitude and the weather."""

    message_type = "sensor_msgs/msg/FluidPressure"

    def __init__(self, offset: str, noise: float) -> None:
        self._summed, self.noise = ("z", offset), (noise,)

    def read(self, message: Any) -> list[float]:
        """The altitude at which the standard atmosphere has this pressure."""
        (least, most), pressure = PRESSURES, message.fluid_pressure
        if not least < pressure < most:
            unit = next((name for name, size in _UNITS.items() if least < size * pressure < most), None)
            fix = f"that looks like {unit}, so have its driver send pascals" if unit else "check its driver"
            raise UnusableMessage("bad pressure", f"air does not have a pressure of {pressure:g} Pa; {fix}.")
        return [44330.77 * (1 - (pressure / 101325) ** 0.190263)]

    def measure(self, state: Array) -> list[float]:
        return [sum(self.variables(state, *self._summed))]

    def jacobian(self, state: Array) -> Array:
        return np.array([[float(name in self._summed) for name in self.space.names]])
