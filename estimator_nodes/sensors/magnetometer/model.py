"""What a magnetometer reads, as a function of the heading but not of the tilt."""

import math

import numpy as np

from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.poses import pose_in, pose_slots
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.magnetometer.parameters import MagnetometerInput

_NORTH_UP_EAST = Transform(rotation=(-0.5, -0.5, -0.5, 0.5))  # from east, north and up
_WEAKEST = 5.0  # µT northwards, as near a magnetic pole


class FieldSensor(FastSensor):
    """A reading is turned into the world by one `estimate`. Other states differ from it only in heading.

    Its axes are north, up and east. Its unit is the northward field, so the last row is in radians.
    """

    measurement_space = Space(("north", "up", "yaw"))

    def __init__(
        self,
        space: Space,
        source: MagnetometerInput,
        estimate: Gaussian,
        rate: Array,
        reading: Array,
        mount: Transform,
        north: float,
    ) -> None:
        """`north` is the yaw of the field in the world, and `rate` the robot's angular one."""
        self.space, self._pose_slots = space, pose_slots(space)
        self._slots = space.find(*source.field, source.heading_offset, source.time_offset, *source.iron)
        self._attitude = pose_in(estimate.mean, self._pose_slots)[1]
        strength, up, self._offset = self._values(estimate.mean)[:3]
        axes = _NORTH_UP_EAST @ Transform.from_planar(0.0, 0.0, math.pi / 2 - north + self._offset)
        body = axes @ Transform(rotation=self._attitude)
        self.rate, self.unit = body.matrix @ rate, max(strength, _WEAKEST)
        self._from_sensor = (body @ mount).matrix / self.unit
        self.z = self._from_sensor @ reading
        tilt = sum(estimate.covariance[slot, slot] for slot in self._pose_slots[3:5] if slot != ABSENT) / 2
        self.noise = (source.noise**2 + tilt * (strength**2 + up**2)) / self.unit**2 * np.eye(3)

    def earths_share(self, state: Array) -> Array:
        """The reading without the hard iron, in µT."""
        return np.asarray(self.unit * (self.z - self._from_sensor @ self._values(state)[4:]))

    def measure_each(self, states: Array) -> Array:
        return np.array([self._expected(state)[0] for state in states])

    def linearize(self, state: Array) -> Linearized:
        expected, by_field, field = self._expected(state)
        by_yaw = by_field[:, 2] * state[self._slots[0]]
        by_delay = np.cross(self.rate, field)
        H = np.zeros((3, len(state) + 1))  # the last column takes the variables that are absent
        H[:, self._slots] = np.column_stack([by_field[:, :2], by_yaw, by_delay, self._from_sensor])
        H[:, self._pose_slots[5]] = by_yaw
        return expected, H[:, :-1].copy(), self.noise

    def _expected(self, state: Array) -> tuple[Array, Array, Array]:
        """Also gives the axes of the Earth's field, and that field."""
        north, up, offset, delay, *iron = self._values(state)
        _, _, z, w = rotation.compose(pose_in(state, self._pose_slots)[1], rotation.invert(self._attitude))
        turn = rotation.exp(0.0, self._offset - offset - 2 * math.atan2(z, w), 0.0)
        since = rotation.exp(*(delay * self.rate).tolist())
        axes = Transform(rotation=rotation.compose(since, turn)).matrix / self.unit
        field = axes @ (north, up, 0.0)
        return field + self._from_sensor @ iron, axes, field

    def _values(self, state: Array) -> list[float]:
        return [0.0 if slot == ABSENT else state.item(slot) for slot in self._slots.tolist()]
