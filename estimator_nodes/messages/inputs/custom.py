"""Any message, read by a user's own `CustomSensor`."""

import copy
from typing import Any

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.estimators.custom import Modelled, ModelledSensor
from estimator_nodes.files.code import describe, load_class
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.filters.space import Space
from estimator_nodes.messages import wire
from estimator_nodes.messages.engine import Topic
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.models.custom import CustomSensor
from estimator_nodes.settings.custom import CustomInput


def connect(engine: EstimatorEngine) -> None:
    for settings in engine.settings.custom:
        try:
            model = _model_of(settings, engine.estimator.state.dynamics.space)
        except InputError as error:
            raise InputError(f"{settings.name}_model: {error}") from error
        topic = Topic(settings.topic, (model.message_type,), reliable=False, required=True)
        engine.subscribe(topic, _Reader(engine, settings, model))
        engine.estimator.watchdog.watch(settings.topic, nanoseconds(settings.timeout))


class _Reader:
    def __init__(self, engine: EstimatorEngine, settings: CustomInput, model: CustomSensor) -> None:
        self._engine, self._model, self._sensor = engine, model, ModelledSensor(settings)

    def __call__(self, message: Any, now: int) -> None:
        listener, model = self._engine.listener, copy.copy(self._model)
        header = getattr(message, "header", None)
        stamp = now if header is None else listener.stamp(header, now)
        if model.needs_mount and header is not None:
            model.mount = listener.locate(header.frame_id, self._engine.frames.base, stamp)
        z = _measurement(model, message)
        if z is None:
            self._engine.monitor.rejected(self._sensor.topic, "no measurement")
        else:
            self._engine.estimator.add(self._sensor, Modelled(stamp, model, z))


def _measurement(model: CustomSensor, message: Any) -> Array | None:
    name = type(model).__name__
    try:
        read = model.read(message)
        z = None if read is None else as_vector(read).ravel()
    except Exception as error:  # the user's code can fail in any way
        raise UnusableMessage("model failed", f"{name}.read failed: {describe(error)}.") from error
    if z is not None and not np.isfinite(z).all():
        raise UnusableMessage("not finite", "a measurement is not a finite number, and was left out.")
    if z is not None and _takes_noise_from_parameter(model) and len(z) != len(model.noise):
        raise UnusableMessage(
            "wrong size",
            f"{name} read {len(z)} numbers, but its _noise has {len(model.noise)}; give one each.",
        )
    return z


def _model_of(settings: CustomInput, space: Space) -> CustomSensor:
    kind = load_class(settings.model, CustomSensor)  # type: ignore[type-abstract]
    try:
        model = kind(*settings.arguments)
    except Exception as error:
        raise InputError(
            f"{kind.__name__} cannot be made: {describe(error)}; check it and {settings.name}_arguments."
        ) from error
    model.space, model.noise = space, settings.noise or model.noise
    if _takes_noise_from_parameter(model) and not len(model.noise):
        raise InputError(
            f"{kind.__name__} has no noise; set {settings.name}_noise, or define noise_covariance."
        )
    _learn_message_type(model)
    return model


def _takes_noise_from_parameter(model: CustomSensor) -> bool:
    return type(model).noise_covariance is CustomSensor.noise_covariance


def _learn_message_type(model: CustomSensor) -> None:
    from rosbags.typesys import TypesysError, get_types_from_msg

    store, name = wire.typestore(), getattr(model, "message_type", "")
    try:
        if model.message_definition:
            store.register(get_types_from_msg(model.message_definition, name))
        store.get_msgdef(name)
    except (KeyError, TypesysError) as error:
        raise InputError(
            f"{type(model).__name__} has the message_type {name!r}, which cannot be decoded; give one "
            "such as sensor_msgs/msg/Range, or put the text of your own .msg file in message_definition."
        ) from error
