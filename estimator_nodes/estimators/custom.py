"""Fusing the measurements of a user's own sensor model."""

import math
from typing import NamedTuple

from estimator_nodes.estimators.estimate import Status
from estimator_nodes.estimators.gate import Gate
from estimator_nodes.estimators.sensor import Sensor
from estimator_nodes.estimators.track import State
from estimator_nodes.files.code import describe
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.settings.custom import CustomInput


class Modelled(NamedTuple):
    stamp: int
    model: SensorModel
    z: Array


class ModelledSensor(Sensor[Modelled]):
    def __init__(self, settings: CustomInput) -> None:
        super().__init__(settings.topic)
        self._name, self._gate = settings.model, Gate(settings.topic, settings.rejection_threshold)

    def fuse(self, state: State, reading: Modelled) -> None:
        if state.status is Status.SEARCHING and not state.filter.searches:
            state.monitor.rejected(self.topic, "pose not known")
            return
        try:
            if not math.isfinite(self._gate.fuse(state, [reading.model], reading.z).distance):
                complaint = f"{self._name} gave a measurement or a noise that is not a finite number."
                state.monitor.warn((self.topic, "not finite"), f"{self.topic}: {complaint}")
        except Exception as error:  # a fault in the user's model costs the reading, not the node
            state.monitor.dropped(self.topic, "model failed", f"{self._name} failed: {describe(error)}.")
