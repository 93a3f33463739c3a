from dataclasses import dataclass

import numpy as np

from estimator_nodes.core.settings.declare import SettingError, family, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, Trait, WatchedInput


@dataclass(frozen=True)
class MagnetometerInput(WatchedInput):
    """Magnetometers

    `magnetometer0`, ... each name a `sensor_msgs/MagneticField` topic, which measures the heading.
    The field that is used is `soft_iron` × (reading − `hard_iron`).
    """

    traits = (Trait.NEEDS_PLACE,)
    is_compass = is_noisy = True

    noise: float = parameter(
        2.0, "Standard deviation of the field, with what is nearby.", unit="µT", at_least=1e-3, at_most=1e3
    )
    hard_iron: tuple[float, ...] = parameter(
        (0.0,) * 3,
        "The robot's own field. What is left of it is learnt.",
        unit="µT",
        lengths=(3,),
        entries="x y z",
        at_least=-1e4,
        at_most=1e4,
    )
    soft_iron: tuple[float, ...] = parameter(
        (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0),
        "Undoes the robot's bending of the field.",
        lengths=(9,),
        entries="a 3 x 3 matrix, row by row",
        at_least=-10.0,
        at_most=10.0,
    )
    declination: float | None = parameter(
        None,
        "How far east of true north a compass points. By default the World Magnetic Model's, at `datum` or "
        "the first fix, and else 0.",
        unit="rad",
        at_least=-3.1416,
        at_most=3.1416,
    )

    @property
    def bounds(self) -> tuple[str, ...]:
        return ("yaw",)

    @property
    def field(self) -> tuple[str, str]:
        """The states of the Earth's field."""
        return f"{self.name}_field_north", f"{self.name}_field_up"

    @property
    def iron(self) -> tuple[str, ...]:
        """The states of what `hard_iron` has left."""
        return tuple(f"{self.name}_hard_iron_{axis}" for axis in "xyz")

    def check(self) -> None:
        if abs(np.linalg.det(np.reshape(self.soft_iron, (3, 3)))) < 1e-3:
            raise SettingError("soft_iron", "flattens the field; give a matrix near the identity")


@dataclass(frozen=True)
class MagnetometerSettings(CoreSettings):
    magnetometers: tuple[MagnetometerInput, ...] = family(MagnetometerInput, "magnetometer", only=GAUSSIAN)
