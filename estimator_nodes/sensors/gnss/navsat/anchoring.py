"""Laying an odometry's world frame on the Earth, as navsat_transform_node does."""

import cmath
import statistics
from collections import deque
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.models.geodesy import Geodetic, Georeference, Projection, Zone
from estimator_nodes.models.transform import IDENTITY, Transform, Vector
from estimator_nodes.sensors.gnss.navsat.parameters import NavsatSettings

_LISTENING = SECOND  # a compass's first readings are often wrong


class Tie(NamedTuple):
    """One point that is known both on the Earth and in the world."""

    place: Geodetic
    point: Vector = IDENTITY.translation


class WorldHeading(NamedTuple):
    yaw: float  # of the world's x axis from east, before declination and `yaw_offset`
    source: str


class Compass:
    """The heading of the world frame, as the median of a second of comparisons."""

    def __init__(self) -> None:
        self._differences: deque[float] = deque(maxlen=1000)
        self._first: int | None = None

    def compare(self, compass_yaw: float, world_yaw: float, now: int) -> None:
        self._first = now if self._first is None else self._first
        self._differences.append(compass_yaw - world_yaw)

    def heading(self, now: int) -> WorldHeading | None:
        if self._first is None or now - self._first < _LISTENING:
            return None
        middle = cmath.phase(sum(cmath.rect(1.0, angle) for angle in self._differences))
        median = middle + statistics.median(wrap(angle - middle) for angle in self._differences)
        return WorldHeading(median, f"the median of {len(self._differences)} IMU readings")


class Anchor:
    """Gathers a tie and a heading, from wherever they come, and makes a georeference of them."""

    def __init__(self, settings: NavsatSettings, monitor: Monitor) -> None:
        self.settings, self._monitor = settings, monitor
        self.reference: Georeference | None = None
        self.compass = Compass()
        self.heading = WorldHeading(0.0, "the odometry") if settings.use_odometry_yaw else None
        self._tie: Tie | None = None
        self._zone: Zone | None = None
        self._awaits_datum = settings.wait_for_datum
        if settings.wait_for_datum and settings.datum:
            latitude, longitude, yaw = settings.datum
            self._tie, self.heading = Tie(Geodetic(latitude, longitude)), WorldHeading(yaw, "datum")

    @property
    def awaited(self) -> str:
        return "a heading on imu" if self._tie else "the service datum" if self._awaits_datum else "a fix"

    def offer(self, tie: Tie) -> None:
        if self._tie is None and not self._awaits_datum:
            self._tie = tie

    def set_datum(self, place: Geodetic, yaw: float) -> None:
        self._tie, self.heading, self._zone = Tie(place), WorldHeading(yaw, "the service datum"), None

    def set_zone(self, zone: Zone) -> None:
        """The next fix is the new tie."""
        self._zone, self._awaits_datum, self._tie, self.reference = zone, False, None, None

    def lay(self, now: int) -> Georeference | None:
        """Make the reference anew, if enough is known."""
        self.heading = self.heading or self.compass.heading(now)
        if not (self._tie and self.heading):
            return None
        (place, point), (projection, name) = self._tie, self._projection_at(self._tie.place)
        yaw = wrap(self.heading.yaw + self.settings.magnetic_declination_radians + self.settings.yaw_offset)
        self._monitor.inform(
            "anchor",
            f"Anchored at ({place.latitude:.7f}, {place.longitude:.7f}) on {name}. "
            f"The world's heading, {yaw:.3f} rad from east, comes from {self.heading.source}.",
        )
        on_earth = Transform.from_rpy(projection.project(place), (0, 0, yaw + projection.convergence(place)))
        self.reference = Georeference(projection, Transform(point) @ on_earth.inverse())
        return self.reference

    def _projection_at(self, place: Geodetic) -> tuple[Projection, str]:
        if self.settings.use_local_cartesian:
            return Projection.tangent_at(place._replace(altitude=0.0)), "the tangent plane there"
        zone = self._zone or Zone.around(place)
        return Projection.utm(zone), f"UTM zone {zone}, which is kept beyond its borders"
