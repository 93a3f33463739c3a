"""What a lidar adds to the outputs: its odometry, for other nodes, and where the map is out of date."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from estimator_nodes.clock import FOREVER, SECOND
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.monitor import DISCOVERY
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.listener import TF
from estimator_nodes.files import limits
from estimator_nodes.models import poses
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.laser.changes import changes_of
from estimator_nodes.models.laser.mapping import GrowingMap, InverseModel, MapTooLarge
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.motion import Odometer, odometer_of
from estimator_nodes.sensors.lidar.recovery import has_borne_out
from estimator_nodes.sensors.lidar.update import Update, last_updates

ODOMETRY = Topic("~/lidar_odometry", (wire.ODOMETRY,))
CHANGES = Topic("~/changes", (wire.GRID,), latched=True, depth=1)
_SPACING, _REST = 1.0, 25 * SECOND  # m or rad, or else the time, between two scans that are noted
_INTERVAL = 10 * SECOND  # between two comparisons
_VAGUE = 0.12**2  # a variance of x or y at which walls would seem to have moved
_MOST_BEAMS = 720
_OUT_OF_DATE = 0.15


class OdometryOutput:
    """`~/lidar_odometry`, and odom → base_link on a robot that has no other."""

    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine, self._frames, self._sent = engine, engine.frames, 0
        self._first_estimate: int | None = None
        engine.advertise(ODOMETRY)
        engine.outputs.append(self._output)

    def _output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        engine = self._engine
        odometer, engine.own_odometry = odometer_of(engine.estimator.state), None
        if odometer.stamp != self._sent:
            self._sent = odometer.stamp
            yield Outgoing(ODOMETRY.name, partial(self._encode, odometer))
        if engine.estimator.odometry_until is None and (root := self._root_to_carry(now)):
            engine.own_odometry = pose = _pose_of(estimate, odometer)
            edge = self._frames.odom, root, pose @ engine.listener.locate(root, self._frames.base)
            yield Outgoing(TF.name, partial(encode.edge, estimate.stamp, *edge))

    def _root_to_carry(self, now: int) -> str | None:
        """The top of the robot's own frames, if it has had time to show that nobody else moves it."""
        engine, frames = self._engine, self._frames
        self._first_estimate = now if self._first_estimate is None else self._first_estimate
        is_wanted = engine.settings.frames.publish_tf and not engine.settings.planar.command_topic
        if not is_wanted or frames.world == frames.odom or abs(now - self._first_estimate) < DISCOVERY:
            return None
        root = engine.transforms.root_of(frames.base)
        is_rigid = engine.transforms.latest_stamp(root, frames.base) == FOREVER
        if not is_rigid or root in (frames.odom, frames.map):
            return None
        engine.monitor.inform(
            "no wheels",
            "No odometry has come on TF, so the lidar alone tracks the motion, and this node publishes "
            f"{frames.odom} -> {root} until another does.",
        )
        return root

    def _encode(self, odometer: Odometer) -> bytes:
        where = Transform.from_planar(*poses.triple(odometer.pose.mean)), in_3d(odometer.pose.covariance)
        twist = np.insert(odometer.velocity.mean, 2, np.zeros(3)), in_3d(odometer.velocity.covariance)
        return encode.odometry(odometer.stamp, self._frames.odom, self._frames.base_output, *where, *twist)


def _pose_of(estimate: Estimate, odometer: Odometer) -> Transform:
    """At the estimate's stamp. A pose that was just given has no leg yet."""
    if leg := estimate.belief.leg:
        return Transform.from_planar(*poses.compose(leg.start, poses.triple(estimate.belief.reckoned.mean)))
    return Transform.from_planar(*poses.triple(odometer.pose.mean))


class ChangeReporter:
    """It only watches, so it is no part of the state, and a rewind leaves it as it is."""

    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine = engine
        self._maps: tuple[OccupancyGrid, GrowingMap] | None = None  # as given, and as seen
        self._updates: dict[str, Update] = {}
        self._noted: dict[str, Update] = {}
        self._compared_at = 0
        engine.advertise(CHANGES)
        engine.outputs.append(self._output)
        engine.grid_changes = self._compare

    def _output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        state = self._engine.estimator.state
        if (updates := last_updates(state)) is self._updates:
            return
        self._updates = updates
        due = {frame: each for frame, each in updates.items() if _is_new(each, self._noted.get(frame))}
        if not due or not has_borne_out(state) or estimate.state.covariance.diagonal()[:2].max() > _VAGUE:
            return
        self._noted = {frame: due.get(frame) or self._noted[frame] for frame in updates}
        for update in due.values():
            self._note(update)
        if abs(now - self._compared_at) >= _INTERVAL and (changes := self._compare()):
            self._compared_at = now
            yield Outgoing(CHANGES.name, partial(encode.grid, now, self._engine.frames.map, changes))

    def _note(self, update: Update) -> None:
        grid = update.view.map.grid
        if self._maps is None or self._maps[0] is not grid:
            self._maps = grid, GrowingMap(grid.resolution, InverseModel(), limits.MAP_CELLS, limits.MAP_SIDE)
        with suppress(MapTooLarge):
            pose = poses.between(grid.origin, poses.triple(update.pose))
            self._maps[1].add(update.view.scan.thinned(_MOST_BEAMS), pose)

    def _compare(self) -> OccupancyGrid | None:
        if self._maps is None or self._maps[1].is_empty:
            return None
        (changes, share), monitor = changes_of(*self._maps), self._engine.monitor
        monitor.readouts["share of the map that has changed"] = f"{share:.0%}"
        if share >= _OUT_OF_DATE:
            monitor.inform(
                "old map",
                f"The map is out of date: about {round(share, 1):.0%} of what the lidar has seen of it has "
                f"changed. {CHANGES.name} shows where, and `estimator map --map` refreshes it.",
            )
        return changes


def _is_new(update: Update, noted: Update | None) -> bool:
    if noted is None or abs(update.view.stamp - noted.view.stamp) > _REST:
        return True
    return sum(poses.separation(noted.view.odometry, update.view.odometry)) > _SPACING
