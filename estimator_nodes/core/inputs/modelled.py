"""A sensor that is one `CustomSensor`: a user's own, or a built-in one that needs no more."""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.absolute import LONGEST_FAULT, AbsoluteMeasurement
from estimator_nodes.core.fusion.channels import QUANTITIES
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.files.code import describe
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.filters.faults import Channel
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
        channel: Channel,
        recovery_time: float,
        timeout: float | None,
        depth: int = 100,
    ) -> None:
        """Subscribes to the channel's topic. If that names no variables, the first reading shows them."""
        super().__init__(channel.topic)
        self._engine, self._model, self._name = engine, model, type(model).__name__
        self._channel, self._recovery_time = channel, recovery_time
        self._measurement: AbsoluteMeasurement | None = None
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
            self._engine.monitor.excused(self.topic)
        else:
            self._engine.estimator.add(self, Modelled(stamp - nanoseconds(self.delay), model, z))

    def fuse(self, state: State, reading: Modelled) -> None:
        if state.status is Status.SEARCHING and not state.filter.searches:
            state.monitor.rejected(self.topic, "pose not known")
            return
        try:
            self._measurement = self._measurement or self._measurement_like(state, reading.model)
            self._measurement.take(state, reading.model, reading.z)
        except Exception as error:  # a fault in the user's model costs the reading, not the node
            state.monitor.dropped(self.topic, "model failed", f"{self._name} failed: {describe(error)}.")

    def _measurement_like(self, state: State, model: SensorModel) -> AbsoluteMeasurement:
        channel, space = self._channel, state.dynamics.space
        if not channel.variables:
            H = model.linearize(state.moments.mean)[1]
            seen = {name for name, column in zip(space.names, H.T, strict=True) if column.any()}
            groups = [(quantity, names) for quantity, names in QUANTITIES.items() if seen.intersection(names)]
            variables = tuple(name for _, names in groups or QUANTITIES.items() for name in names)
            channel = replace(
                channel, quantity=groups[0][0] if groups else channel.quantity, variables=variables
            )
        return AbsoluteMeasurement(channel, self._engine.settings.robot, self._recovery_time, LONGEST_FAULT)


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
