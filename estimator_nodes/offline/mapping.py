"""Building a map from a bag."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.node import meant_for
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import FOUND, Status
from estimator_nodes.core.settings.loading import load
from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay import Node, play
from estimator_nodes.offline.replay.selection import Mount, Window, idle_remappings, select
from estimator_nodes.sensors.lidar.mapping.engine import MappingEngine
from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings

NAME = "/mapping_node"
_SAME_INSTANT = SECOND // 2000  # a file may round its stamps to the millisecond
_LONGEST_GAP = SECOND // 2  # between poses, beyond which the robot's path is anyone's guess


def build_map(
    bag: Bag,
    settings: MappingSettings,
    poses: Trajectory | None,
    window: Window,
    mounts: Sequence[Mount],
    remappings: Mapping[str, str],
) -> MappingEngine:
    """The engine, once it has seen the bag and saved its map."""
    engine = MappingEngine(settings, NAME, None if poses is None else partial(pose_at, poses))
    nodes = [Node(engine, NAME, meant_for(NAME, remappings))]
    for text in idle_remappings(remappings, nodes, bag):
        engine.monitor.warn(text, text)
    for _ in play(nodes, select(bag, nodes, window, mounts, ())):
        pass
    if not any(engine.monitor.inputs[topic].used for topic in settings.topics):
        raise InputError(f"No scan in {bag.path} could be placed. {_cause(engine, poses is not None)}")
    engine.save()
    return engine


def localize(
    bag: Bag,
    settings: MappingSettings,
    start: Mapping[str, Any],
    window: Window,
    mounts: Sequence[Mount],
    remappings: Mapping[str, str],
) -> Trajectory:
    """The robot's poses on the map that is to be refreshed. `start` has the initial pose's parameters."""
    values = {
        "map_file": settings.old_map_file,
        "scan_topic": settings.topics[0],
        "extra_scan_topics": list(settings.topics[1:]),
        "map_frame": settings.map_frame,
        "base_link_frame": settings.base_link_frame,
        "restamp_topics": list(settings.restamp_topics) or None,
        "publish_tf": False,
    }
    loaded = load(EstimatorSettings, values | asdict(settings.limits) | dict(start), variant="pf")
    nodes = [Node(build_engine("pf", loaded.settings, NAME), NAME, remappings)]
    cycles = (cycle for _, _, cycle in play(nodes, select(bag, nodes, window, mounts, ())))
    rows = [(each.status, each.stamp, *each.pose) for cycle in cycles for each in cycle.estimates]
    found = [row for status, *row in rows if status in FOUND]
    if sum(status is Status.LOST for status, *_ in rows) > len(found):
        raise InputError(
            f"The robot in {bag.path} was lost on {settings.old_map_file} most of the time, so the map or "
            "the initial pose is the wrong one; mend that, or give --poses."
        )
    if not found:
        raise InputError(
            f"The robot in {bag.path} was never found on {settings.old_map_file}; "
            "give --initial-pose or --poses."
        )
    stamps, positions, quaternions = map(np.array, zip(*found, strict=True))
    return Trajectory(stamps, positions, quaternions)


def pose_at(poses: Trajectory, stamp: int) -> Transform | None:
    after = int(poses.stamps.searchsorted(stamp - _SAME_INSTANT))
    if after == len(poses):
        return None
    end = int(poses.stamps[after])
    if end <= stamp + _SAME_INSTANT:
        return _pose(poses, after)
    start = int(poses.stamps[after - 1])
    if after == 0 or end - start > _LONGEST_GAP:
        return None
    return _pose(poses, after - 1).interpolate(_pose(poses, after), (stamp - start) / (end - start))


def _pose(poses: Trajectory, index: int) -> Transform:
    return Transform(tuple(poses.positions[index].tolist()), tuple(poses.quaternions[index].tolist()))


def _cause(engine: MappingEngine, has_file: bool) -> str:
    settings, notices = engine.settings, engine.monitor.notices
    for topic in settings.topics:
        reason = engine.monitor.inputs[topic].last_rejection
        if reason != "no pose" and (topic, reason) in notices:
            return notices[topic, reason].text
    if has_file:
        return "The poses have none of the scans' stamps; use a file from this run, on the same clock."
    return (
        f"TF has no {settings.map_frame} -> {settings.base_link_frame}; "
        "give --poses FILE, or map on odometry alone with -p map_frame:=odom."
    )
