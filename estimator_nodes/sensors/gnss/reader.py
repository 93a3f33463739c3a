"""`gpsN` in; and out, the estimate as `gps/filtered` and the services that convert coordinates."""

from collections.abc import Iterator
from typing import Any

from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.inputs.advice import advise
from estimator_nodes.core.inputs.reader import Reader
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Outgoing
from estimator_nodes.core.settings.inputs import Trait
from estimator_nodes.models.geodesy import Geodetic, Georeference
from estimator_nodes.sensors.gnss import fixes
from estimator_nodes.sensors.gnss.baseline import HeadingReader
from estimator_nodes.sensors.gnss.conversions import conversion_services
from estimator_nodes.sensors.gnss.parameters import DatumSettings, GnssSettings, GpsInput
from estimator_nodes.sensors.gnss.update import Fix, Gps, await_fix
from estimator_nodes.sensors.gnss.velocity import VelocityReader


def connect(engine: EstimatorEngine) -> None:
    settings = engine.settings_of(GnssSettings)
    if settings.gps:
        earth = _Earth(engine, settings.datum)
        engine.services += conversion_services(engine.georeference)
        engine.advertise(fixes.FILTERED)
        engine.outputs.append(earth.output)
        for source in settings.gps:
            _GpsReader(engine, source, earth)
        if not settings.robot.holds_rivals:
            engine.searches.append(await_fix)
    elif settings.datum.datum and Trait.NEEDS_PLACE in settings.robot.traits:
        _Earth(engine, settings.datum)
    elif settings.datum.datum and not (settings.gps_velocities or settings.gps_headings):
        advise(engine, "datum has no effect: gps0 names no topic")
    east = -settings.datum.datum[2] if settings.datum.datum else 0.0
    for velocity in settings.gps_velocities:
        VelocityReader(engine, velocity, east)
    for heading in settings.gps_headings:
        HeadingReader(engine, heading, east)


class _Earth:
    """The one georeference that all receivers share."""

    def __init__(self, engine: EstimatorEngine, given: DatumSettings) -> None:
        self._engine = engine
        self._given = None
        if given.datum:
            latitude, longitude, yaw = given.datum
            self._given = Georeference.at_datum(Geodetic(latitude, longitude, given.datum_altitude), yaw)
        self.reference = self._given
        self.height = 0.0  # of the last fix, for a state that has no z
        engine.on_reset.append(self._restart)
        engine.georeference = lambda: self.reference

    def lay_through(self, place: Geodetic) -> Georeference:
        self.reference = Georeference.at_datum(place)
        self._engine.monitor.inform(
            "datum",
            "The world's origin is the first fix. To keep it there, set "
            f"datum: [{place.latitude:.8f}, {place.longitude:.8f}, 0.0] "
            f"and datum_altitude: {place.altitude:.2f}.",
        )
        return self.reference

    def _restart(self) -> None:
        if self._engine.estimator.state.status is Status.SEARCHING:  # else the estimate was kept
            self.reference = self._given

    def output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        if (reference := self.reference) and estimate.status is not Status.SEARCHING:
            x, y, z = estimate.pose.translation
            point = x, y, z if "z" in estimate.dynamics.space else self.height
            where = estimate.stamp, self._engine.frames.base_output, reference, point
            yield Outgoing(
                fixes.FILTERED.name, lambda: fixes.encoded(*where, estimate.pose_covariance[:3, :3])
            )


class _GpsReader(Reader):
    def __init__(self, engine: EstimatorEngine, source: GpsInput, earth: _Earth) -> None:
        super().__init__(engine, source, wire.FIX)
        self._source, self._earth = source, earth
        self._gps = Gps(source, engine.settings)

    def parts(self, message: Any, stamp: int) -> Iterator[Part]:
        earth, source, monitor = self._earth, self._source, self.engine.monitor
        place, has_altitude = fixes.place_of(message)
        covariance = fixes.covariance_of(message, monitor, source.topic, f"{source.name}_noise", source.noise)
        lever = fixes.antenna_of(
            message, self.engine.listener, monitor, source.topic, self.engine.frames.base
        )
        is_origin = earth.reference is None
        reference = earth.reference or earth.lay_through(place)
        if not has_altitude:
            place = place._replace(altitude=reference.to_earth((0.0, 0.0, earth.height)).altitude)
        position, turn = reference.to_world(place), reference.anchor.matrix
        earth.height = position[2] - lever[2]
        fixes.check_reach(position, monitor, source.topic)
        yield (
            self._gps.fuse,
            Fix(place[:2], position, turn @ covariance @ turn.T, lever, has_altitude, is_origin),
        )
