"""Lidars, and AMCL's services."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.placement import Placement
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.request import Request, Requests
from estimator_nodes.core.estimation.start import search_among
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.inputs.advice import advise
from estimator_nodes.core.inputs.services import given_pose
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.engine import Service, Topic
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.sensors.lidar.maps import MapSource
from estimator_nodes.sensors.lidar.motion import MOST_LIDARS, beam_order, correction_for
from estimator_nodes.sensors.lidar.outputs import ChangeReporter, OdometryOutput
from estimator_nodes.sensors.lidar.parameters import LidarSettings
from estimator_nodes.sensors.lidar.recovery import start_afresh
from estimator_nodes.sensors.lidar.scans import TYPES, read_sweep
from estimator_nodes.sensors.lidar.update import Lidar, ScanReading, update_at_next_scan
from estimator_nodes.sensors.lidar.wheels import Correction

_AMCL_BASE, _OUR_BASE = "base_footprint", "base_link"
_MAP_GRACE = 3 * SECOND


def connect(engine: EstimatorEngine) -> None:
    settings = engine.settings_of(LidarSettings)
    if not settings.laser.topics:
        if settings.map_file and not settings.robot.holds_rivals:
            fix = "set scan_topic for the pf or histogram filter, or else cloud0 or scan0"
            advise(engine, f"The map has no effect. map_file (--map) serves only a lidar: {fix}")
        return
    engine.searches.append(partial(search_among, np.zeros((1, 2))))
    reader = _ScanReader(engine)
    for name in settings.laser.topics:
        topic = Topic(name, TYPES, reliable=False, depth=5, required=True, urgent=True)
        lidar = Lidar(name, RepeatCheck(name, engine.settings, reach=1.0), not settings.planar.command_topic)
        engine.subscribe(topic, partial(reader.read, lidar), decode.directly)
        engine.estimator.watchdog.watch(name)
    _offer_services(engine)
    OdometryOutput(engine)
    ChangeReporter(engine)


class _ScanReader:
    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine, self._source = engine, MapSource(engine)
        self._first_scan: int | None = None
        self._stamps: deque[int] = deque(maxlen=MOST_LIDARS)

    def read(self, sensor: Lidar, message: decode.Ranges | decode.PointCloud, now: int) -> None:
        engine, settings = self._engine, self._engine.settings_of(LidarSettings).laser
        stamp, frame = engine.listener.checked(message.stamp, now, message.frame), message.frame
        period = engine.monitor.inputs[sensor.topic].usual_gap / SECOND
        correction = correction_for(engine.estimator.state, frame)
        mount = self._corrected(self._mount(frame, stamp), frame, correction)
        sweep = read_sweep(message, mount, settings.limits, period)
        self._stamps.append(stamp)
        is_paired = {engine.estimator.odometry_since, engine.estimator.odometry_until} <= set(self._stamps)
        sweep = sweep._replace(correction=correction, is_paired=is_paired)
        stamp = sweep.stamp(stamp, beam_order(engine.estimator.state, frame, sweep))
        engine.estimator.add(sensor, ScanReading(stamp, frame, sweep, self._source.map, settings))
        if not self._source.map:
            self._miss_map(sensor.topic, settings.map_topic, now)

    def _miss_map(self, topic: str, map_topic: str, now: int) -> None:
        self._first_scan = self._first_scan or now
        if abs(now - self._first_scan) >= _MAP_GRACE:
            fix = "start a map server, or set map_file (--map)"
            raise UnusableMessage("no map", f"no map has come on {map_topic}; {fix}.")
        self._engine.monitor.rejected(topic, "no map")

    def _mount(self, frame: str, stamp: int) -> Transform:
        engine, base = self._engine, self._engine.frames.base
        if base == _OUR_BASE and engine.transforms.parent_of(base) is None:
            self._accept_amcl_base(frame)
        mount = engine.listener.locate(frame, base, stamp)
        x, y, _, _ = mount.rotation
        if x * x + y * y > 0.5:
            engine.monitor.inform(
                ("upside down", frame), f"The lidar frame {frame} is upside down, as TF says."
            )
        return mount

    def _corrected(self, mount: Transform, frame: str, correction: Correction) -> Transform:
        """Also tells the user what to mend at its source."""
        inform, (delay, yaw) = self._engine.monitor.inform, correction
        if lateness := round(delay, 2):
            fix = "have its driver stamp each scan when its first beam is taken"
            text = f"its stamps are {lateness:+.2f} s later than those of the wheels"
            inform(("delay", frame), f"{frame}: {text}, which is allowed for; to mend it, {fix}.")
        if not yaw:
            return mount
        turned = Transform(mount.translation, (Transform.from_planar(0.0, 0.0, yaw) @ mount).rotation)
        if degrees := round(math.degrees(yaw)):
            text = f"it is turned {degrees:+}° from where TF says, which is allowed for"
            inform(("yaw", frame), f"{frame}: {text}; to mend it, give its mount a yaw of {turned.yaw:.2f}.")
        return turned

    def _accept_amcl_base(self, frame: str) -> None:
        """A robot that relies on AMCL's default may have no base_link. If one turns up, it takes over."""
        tree = self._engine.transforms
        if tree.lookup(_AMCL_BASE, frame) and not tree.lookup(_OUR_BASE, frame):
            tree.add(_AMCL_BASE, _OUR_BASE, 0, IDENTITY, static=True)
            self._engine.monitor.inform(
                "base frame", f"TF has no {_OUR_BASE}, so {_AMCL_BASE} stands for it."
            )


def _offer_services(engine: EstimatorEngine) -> None:
    placement = Placement("set_initial_pose")

    def place(request: Any, now: int) -> dict[str, Any]:
        engine.estimator.add(placement, given_pose(engine, request.pose, now))
        return {}

    def ask(requests: Requests, request: Any, now: int) -> dict[str, Any]:
        engine.estimator.add(requests, Request(now))
        return {}

    engine.services.append(Service(placement.topic, "nav2_msgs/srv/SetInitialPose", place))
    for requests in (
        Requests("reinitialize_global_localization", start_afresh),
        Requests("request_nomotion_update", update_at_next_scan),
    ):
        engine.services.append(Service(requests.topic, wire.EMPTY_SERVICE, partial(ask, requests)))
