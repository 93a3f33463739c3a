"""Loading the classes that `customN_model` names."""

from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.channels import POSITION
from estimator_nodes.core.inputs.modelled import ModelledSensor, takes_noise_from_parameter
from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.errors import InputError
from estimator_nodes.files.code import describe, load_class
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.custom import CustomSensor
from estimator_nodes.sensors.custom.parameters import CustomInput, CustomSettings


def connect(engine: EstimatorEngine) -> None:
    for settings in engine.settings_of(CustomSettings).custom:
        try:
            model = _model_of(settings)
        except InputError as error:
            raise InputError(f"{settings.name}_model: {error}") from error
        channel = Channel(settings.topic, POSITION, (), WatchedInput.life, settings.rejection_threshold)
        ModelledSensor(engine, model, channel, WatchedInput.recovery_time, settings.timeout)


def _model_of(settings: CustomInput) -> CustomSensor:
    kind = load_class(settings.model, CustomSensor)  # type: ignore[type-abstract]
    try:
        model = kind(*settings.arguments)
    except Exception as error:
        raise InputError(
            f"{kind.__name__} cannot be made: {describe(error)}; check it and {settings.name}_arguments."
        ) from error
    model.noise = settings.noise or model.noise
    if takes_noise_from_parameter(model) and not len(model.noise):
        raise InputError(
            f"{kind.__name__} has no noise; set {settings.name}_noise, or define noise_covariance."
        )
    _learn_message_type(model)
    return model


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
