"""Sightings, and the models that could explain each one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import Triple, wrap
from estimator_nodes.filters.space import Space
from estimator_nodes.models.poses import between
from estimator_nodes.models.sightings import Bearing, Range, RangeBearing


@dataclass(slots=True)
class Sighting:
    """Measured from `mount`, along the robot's axes. What the sensor does not measure is None."""

    id: int | None
    range: float | None
    bearing: float | None
    mount: Triple

    @property
    def z(self) -> Array:
        if self.range is None or self.bearing is None:
            return np.array([self.bearing if self.range is None else self.range])
        return np.array((self.range, self.bearing))

    def after(self, step: Triple) -> "Sighting":
        """The same sighting, in the frame of a robot that has since made this step."""
        x, y, _ = between(step, (self.mount[0], self.mount[1], 0.0))
        bearing = None if self.bearing is None else wrap(self.bearing - step[2])
        return Sighting(self.id, self.range, bearing, (x, y, self.mount[2]))

    def model(
        self, landmark: Array, sigmas: tuple[float, float], space: Space, scale: str = ""
    ) -> RangeBearing:
        if self.bearing is None:
            return Range(landmark, sigmas[0], self.mount, space, scale)
        if self.range is None:
            return Bearing(landmark, sigmas[1], self.mount, space, scale)
        return RangeBearing(landmark, sigmas, self.mount, space, scale)

    def misfits(self, poses: Array, landmarks: Array, sigmas: tuple[float, float]) -> Array:
        """The squared misfit, in standard deviations, to each landmark (columns) from each pose (rows).

        This is a quick first look on level ground, for choosing what is worth a proper one.
        """
        x, y, yaw = poses.T[:, :, None]
        cos, sin = np.cos(yaw), np.sin(yaw)
        east = landmarks[:, 0] - (x + cos * self.mount[0] - sin * self.mount[1])
        north = landmarks[:, 1] - (y + sin * self.mount[0] + cos * self.mount[1])
        total = np.zeros(east.shape)
        if self.range is not None:
            rise = np.nan_to_num(landmarks[:, 2] - self.mount[2])
            total += ((np.sqrt(east**2 + north**2 + rise**2) - self.range) / sigmas[0]) ** 2
        if self.bearing is not None:
            error = (np.arctan2(north, east) - yaw - self.bearing + math.pi) % math.tau - math.pi
            total += (error / sigmas[1]) ** 2
        return total


def combined(
    seen: Sequence[Sighting],
    landmarks: Array,
    noises: Sequence[tuple[float, float]],
    space: Space,
    scale: str,
) -> tuple[RangeBearing, Array]:
    """One model and one z for several sightings from the same message."""
    z: list[float] = []
    sigmas: list[float] = []
    for sighting, (range_sigma, bearing_sigma) in zip(seen, noises, strict=True):
        if sighting.range is not None:
            z.append(sighting.range)
            sigmas.append(range_sigma)
        if sighting.bearing is not None:
            z.append(sighting.bearing)
            sigmas.append(bearing_sigma)
    kind = Range if seen[0].bearing is None else Bearing if seen[0].range is None else RangeBearing
    return kind(landmarks, sigmas, seen[0].mount, space, scale), np.array(z)


@dataclass(slots=True)
class Sightings:
    stamp: int
    seen: list[Sighting]
