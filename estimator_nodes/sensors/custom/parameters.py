from dataclasses import dataclass

from estimator_nodes.core.settings.declare import Input, SettingError, family, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import Source, Trait


@dataclass(frozen=True)
class CustomInput(Input, Source):
    """Your own sensors

    `custom0`, `custom1`, ... each name a topic, which a `CustomSensor` of yours reads.
    """

    traits = (Trait.MODELLED,)

    model: str = parameter("", "Its class, as `package.module:Class` or `path/to/file.py:Class`.")
    arguments: tuple[float, ...] = parameter((), "Numbers to pass to the class's constructor.")
    noise: tuple[float, ...] = parameter(
        (), "The standard deviation of each part of the measurement.", at_least=1e-9, at_most=1e9
    )
    rejection_threshold: float = parameter(
        5.0, "A measurement this many standard deviations off is an outlier.", above=0.0, at_most=float("inf")
    )
    timeout: float = parameter(
        10.0,
        "With no usable measurement for this long, the status is `degraded`.",
        unit="s",
        above=0.0,
        at_most=1e6,
    )

    def check(self) -> None:
        source, _, name = self.model.rpartition(":")
        if not source or not name.isidentifier():
            raise SettingError("model", "must name a class, as package.module:Class or path/to/file.py:Class")


@dataclass(frozen=True)
class CustomSettings(CoreSettings):
    custom: tuple[CustomInput, ...] = family(CustomInput, "custom")
