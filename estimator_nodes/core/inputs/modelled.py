"""A sensor that is one `CustomSensor`: a user's own, or a built-in one that needs no more."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.gate import Gate
from estimator_nodes.core.estimation.monitor import NO_MEASUREMENT
from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.files.code import describe
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.models.custom import CustomSensor


class Modelled(NamedTuple):
    stamp: int
    model: SensorModel
    z: Array


class ModelledSensor(Sensor[Modelled]):
    delay = 0.0  # s, by which its stamps are too late

    def __init__(
        self,
        engine: EstimatorEngine,
        model: CustomSensor,
        gate: Gate,
        timeout: float | None,
        depth: int = 100,
    ) -> None:
        """Subscribes to the gate's topic."""
        super().__init__(gate.topic)
        self._engine, self._model, self._gate, self._name = engine, model, gate, type(model).__name__
        model.space = engine.estimator.state.dynamics.space
        topic = Topic(self.topic, (model.message_type,), reliable=False, depth=depth, required=True)
        engine.subscribe(topic, self._read)
        engine.estimator.watchdog.watch(self.topic, None if timeout is None else nanoseconds(timeout))

    def _read(self, message: Any, now: int) -> None:
        listener, model = self._engine.listener, copy.copy(self._model)
        header = getattr(message, "header", None)
        stamp = now if header is None else listener.stamp(header, now)
        if model.needs_mount and header is not None:
            model.mount = listener.locate(header.frame_id, self._engine.frames.base, stamp)
        z = _measurement(model, message)
        if z is None:
            self._engine.monitor.rejected(self.topic, NO_MEASUREMENT)
        else:
            self._engine.estimator.add(self, Modelled(stamp - nanoseconds(self.delay), model, z))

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


def _measurement(model: CustomSensor, message: Any) -> Array | None:
    name = type(model).__name__
    try:
        read = model.read(message)
        z = None if read is None else as_vector(read).ravel()
    except UnusableMessage:
        raise
    except Exception as error:  # the user's code can fail in any way
        raise UnusableMessage("model failed", f"{name}.read failed: {describe(error)}.") from error
    if z is not None and not np.isfinite(z).all():
        raise UnusableMessage("not finite", "a measurement is not a finite number, and was left out.")
    if z is not None and takes_noise_from_parameter(model) and len(z) != len(model.noise):
        raise UnusableMessage(
            "wrong size",
            f"{name} read {len(z)} numbers, but its _noise has {len(model.noise)}; give one each.",
        )
    return z


def takes_noise_from_parameter(model: CustomSensor) -> bool:
    return type(model).noise_covariance is CustomSensor.noise_covariance
