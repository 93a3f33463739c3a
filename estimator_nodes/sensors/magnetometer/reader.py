"""MagneticField messages, and where north is."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.inputs.reader import Reader
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.geodesy import Georeference
from estimator_nodes.sensors.magnetometer.parameters import MagnetometerInput, MagnetometerSettings
from estimator_nodes.sensors.magnetometer.states import EARTH
from estimator_nodes.sensors.magnetometer.update import INTERVAL, Field, Magnetometer

FIELD = "sensor_msgs/msg/MagneticField"
UNITS = {"tesla": 1e6, "gauss": 100.0, "microtesla": 1.0, "milligauss": 0.1, "nanotesla": 1e-3}  # in µT
_YEAR = 31_556_952 * SECOND


def connect(engine: EstimatorEngine) -> None:
    for source in engine.settings_of(MagnetometerSettings).magnetometers:
        _FieldReader(engine, source)


def unit_of(strength: float) -> str:
    """The one in which this is nearest to the Earth's field."""
    return min(UNITS, key=lambda name: abs(math.log(strength) + math.log(UNITS[name] / EARTH)))


class _FieldReader(Reader):
    def __init__(self, engine: EstimatorEngine, source: MagnetometerInput) -> None:
        super().__init__(engine, source, FIELD)
        self._source, self._fuse = source, Magnetometer(source, engine.settings).fuse
        self._soft_iron = np.reshape(source.soft_iron, (3, 3))
        self._turn, self._unit = -1, "tesla"
        self._norths: dict[Georeference | None, float] = {}

    def parts(self, message: Any, stamp: int) -> Iterator[Part]:
        read = message.magnetic_field.x, message.magnetic_field.y, message.magnetic_field.z
        size = self._unit_size(math.hypot(*read))
        if stamp // INTERVAL != self._turn:
            mount, self._turn = self.mount_of(message.header.frame_id, stamp), stamp // INTERVAL
            values = self._soft_iron @ (size * np.array(read) - self._source.hard_iron)
            yield self._fuse, Field(values, mount, self._north(stamp), self.engine.placed_at)

    def _unit_size(self, strength: float) -> float:
        if not strength:
            raise UnusableMessage(
                "no field", "its field is all zeros; have its driver read the magnetometer."
            )
        if not 1e-9 < strength < 1e9:
            raise UnusableMessage("bad field", f"a field of {strength:g} is absurd; check its driver.")
        if not EARTH / 30 < strength * UNITS[self._unit] < 30 * EARTH:  # no magnet nearby explains that
            self._unit = unit_of(strength)
            self.engine.monitor.warn(
                (self.topic, "unit"),
                f"{self.topic}: a field of {strength:.3g} is taken to be in {self._unit}; ROS uses tesla.",
            )
        return UNITS[self._unit]

    def _north(self, stamp: int) -> float:
        if (earth := self.engine.georeference()) not in self._norths:
            declination = self._source.declination
            if declination is None:
                declination = self._declination(earth, stamp) if earth else 0.0
            self._norths = {earth: math.pi / 2 - declination + (earth.anchor.yaw if earth else 0.0)}
        return self._norths[earth]

    def _declination(self, earth: Georeference, stamp: int) -> float:
        from pygeomag import GeoMag

        year, note = 1970 + (stamp + self.engine.clock_offset) / _YEAR, ""
        latitude, longitude, _ = earth.to_earth((0.0, 0.0, 0.0))
        try:
            degrees = GeoMag(base_year=year).calculate(latitude, longitude, 0.0, year).d
        except ValueError:
            year, note = sum(GeoMag().life_span) / 2, ", since it does not cover the stamps' date"
            degrees = GeoMag().calculate(latitude, longitude, 0.0, year).d
        self.engine.monitor.inform(
            (self.topic, "declination"),
            f"{self.topic}: the declination is {degrees:.1f}°, "
            f"by the World Magnetic Model for {int(year)}{note}.",
        )
        return math.radians(degrees)
