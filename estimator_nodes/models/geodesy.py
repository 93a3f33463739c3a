"""Latitude, longitude and altitude on WGS84, to and from metres. PROJ does the arithmetic."""

import math
from typing import NamedTuple

from estimator_nodes.models.transform import Transform, Vector


class Geodetic(NamedTuple):
    latitude: float  # degrees
    longitude: float
    altitude: float = 0.0  # m above the ellipsoid


class Zone(NamedTuple):
    number: int
    is_north: bool

    @classmethod
    def around(cls, place: Geodetic) -> "Zone":
        """The standard UTM zone, with its exceptions for Norway and Svalbard."""
        number = int((place.longitude + 180) % 360 // 6) + 1
        if 56 <= place.latitude < 64 and 3 <= place.longitude < 6:
            number = 32
        elif place.latitude >= 72 and 0 <= place.longitude < 42:
            number = 31 + 2 * int((place.longitude + 3) // 12)
        return cls(number, place.latitude >= 0)

    def __str__(self) -> str:
        return f"{self.number} {'north' if self.is_north else 'south'}"


class Projection:
    """A Cartesian frame on the Earth, with x roughly east, y roughly north and z up."""

    def __init__(self, definition: str) -> None:
        from pyproj import Transformer  # slow to import, and most robots stay indoors

        degrees = "+proj=unitconvert +xy_in=deg +xy_out=rad"
        self._transformer = Transformer.from_pipeline(f"+proj=pipeline +step {degrees} +step {definition}")

    @classmethod
    def tangent_at(cls, origin: Geodetic) -> "Projection":
        place = f"+lat_0={origin.latitude:.12f} +lon_0={origin.longitude:.12f} +h_0={origin.altitude:.6f}"
        return cls(f"+proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 {place}")

    @classmethod
    def utm(cls, zone: Zone) -> "Projection":
        """The zone and the hemisphere are kept beyond their borders, so that a track never jumps."""
        return cls(f"+proj=utm +ellps=WGS84 +zone={zone.number}{'' if zone.is_north else ' +south'}")

    def project(self, place: Geodetic) -> Vector:
        x, y, z = self._transformer.transform(place.longitude, place.latitude, place.altitude)
        return x, y, z

    def unproject(self, point: Vector) -> Geodetic:
        longitude, latitude, altitude = self._transformer.transform(*point, direction="INVERSE")
        return Geodetic(latitude, longitude, altitude)

    def convergence(self, place: Geodetic) -> float:
        """The yaw of true east in this frame."""
        (x, y, _), (u, v, _) = (
            self.project(place._replace(longitude=place.longitude + step)) for step in (-1e-4, 1e-4)
        )
        return math.atan2(v - y, u - x)


class Georeference(NamedTuple):
    """Where a world frame lies on the Earth."""

    projection: Projection
    anchor: Transform  # the projection's frame, in the world

    @classmethod
    def at_datum(cls, datum: Geodetic, yaw: float = 0.0) -> "Georeference":
        """The world's origin is the datum, and its x axis points `yaw` to the left of east."""
        return cls(Projection.tangent_at(datum), Transform.from_planar(0.0, 0.0, -yaw))

    def to_world(self, place: Geodetic) -> Vector:
        return self.anchor.apply(self.projection.project(place))

    def to_earth(self, point: Vector) -> Geodetic:
        return self.projection.unproject(self.anchor.inverse().apply(point))
