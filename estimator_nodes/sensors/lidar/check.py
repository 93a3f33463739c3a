"""What `estimator check` asks of a lidar, and proposes for it."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_gaps, check_mount, count_bad
from estimator_nodes.core.survey.series import Misreading, Quantity, Series
from estimator_nodes.core.survey.streams import Columns, Line, Offer, Remark, Role, Stream, topic_line
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.files.clouds import is_cloud
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.laser.odometry import GUESS, ScanKeyframes
from estimator_nodes.models.laser.registration import align
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.surfaces import surfaces_of
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.parameters import RangeLimits

_BEAMS = 181  # that are kept of a scan
_OVERLAP, _GRIP = 0.6, 0.03**-2  # the least share of a scan that a match explains, and its information
_MISMOUNTED = "follows {} along other axes than TF says; correct the lidar's mount, or the sign in a driver"


def _columns(message: Any) -> Columns:
    ranges, limits = message.ranges, (message.range_min, message.range_max)
    stride = len(ranges) // (_BEAMS + 1) + 1
    return {
        "hits": (float(np.sum((ranges > limits[0]) & (ranges < limits[1]))),),
        "ranges": np.append(ranges[::stride], np.full(_BEAMS, np.nan))[:_BEAMS].tolist(),
        "fan": (message.angle_min, stride * message.angle_increment, *limits),
    }


SURVEYED: dict[str, Callable[[Any], Columns]] = {wire.SCAN: _columns, wire.GRID: lambda message: {}}


def findings(survey: Survey) -> Iterator[Remark]:
    for lidar in survey.of_type(wire.SCAN):
        yield from (*check_gaps(lidar), *check_mount(survey, lidar))
        fix = "check the lidar, and its range_min and range_max"
        yield from count_bad(lidar, lidar["hits"][:, 0] == 0, "no usable beam", fix)
    for cloud in survey.dense_clouds:
        yield from (*check_gaps(cloud), *check_mount(survey, cloud, "warning"))


def series(survey: Survey) -> Iterator[Series]:
    """The motion from each scan to the next, where walls show it."""
    for lidar in survey.of_type(wire.SCAN):
        if (mount := survey.mount_of(lidar)) and (survey.odometries or survey.of_type(wire.IMU)):
            clock = survey.resampler(lidar)
            forward, left, turns = np.reshape(list(_steps(lidar, mount)), (-1, 3)).T
            velocity, turn = clock.steps((forward + 1j * left) * np.exp(-0.5j * turns)), clock.steps(turns)
            turned = [Misreading(_MISMOUNTED, velocity * angle) for angle in (1j, -1, -1j)]
            yield Series(lidar.name, "scan", Quantity.VELOCITY, velocity, 4, misreadings=turned)
            yield Series(
                lidar.name, "scan", Quantity.TURN, turn, 4, misreadings=[Misreading(_MISMOUNTED, -turn)]
            )


def _steps(lidar: Stream, mount: Transform) -> Iterator[Array]:
    scans = (
        Scan.from_ranges(ranges, first, step, (nearest, furthest), mount)
        for ranges, (first, step, nearest, furthest) in zip(
            lidar["ranges"], lidar["fan"].tolist(), strict=True
        )
    )
    origin, step = (0.0, 0.0, 0.0), np.zeros(3)
    for before, scan in pairwise(scans):
        if before.is_covered or scan.is_covered:
            yield step * np.nan
            continue
        match = align(surfaces_of(scan), ScanKeyframes.of(before, origin).local, origin, step, GUESS)
        is_sure = match.overlap > _OVERLAP and np.linalg.eigvalsh(match.information)[0] > _GRIP
        step = match.step * (match.overlap > _OVERLAP)
        yield step if is_sure else step * np.nan


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    if (lidars := survey.of_type(wire.SCAN) or survey.dense_clouds) and not is_cloud(
        given.get("map_file", "")
    ):
        lines, grids = [topic_line("scan_topic", lidars[0])], survey.of_type(wire.GRID)
        if lidars[0].type == wire.POINT_CLOUD:
            band = "the band of the cloud that the map shows, in metres above the robot's frame"
            lines += [
                Line("min_height", RangeLimits.min_height, band),
                Line("max_height", RangeLimits.max_height),
            ]
        if not survey.odom_frame and not survey.of_type(wire.TWIST_STAMPED, wire.TWIST):
            yield Offer(Role.DRIVES, [Line("publish_tf", True, "with no odometry, the lidar's stands in")])
        if "map_file" not in given:
            lines.append(Line("map_topic", grids[0].name if grids else "map", "or set map_file (--map)"))
        role = Role.LOCALIZES if grids or "map_file" in given else Role.LACKS_MAP
        purpose = "Localizes on a map with the lidar. With no initial pose, it searches the map."
        yield Offer(role, lines, node="pf_node", purpose=purpose)
