"""What `estimator check` asks of a lidar, and proposes for it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_gaps, check_mount, count_bad
from estimator_nodes.core.survey.proposal import Line, Offer, Role, topic_line
from estimator_nodes.core.survey.streams import Columns, Remark
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.sensors.lidar.parameters import RangeLimits


def _columns(message: Any) -> Columns:
    ranges = message.ranges
    return {"hits": (float(np.sum((ranges > message.range_min) & (ranges < message.range_max))),)}


SURVEYED: dict[str, Callable[[Any], Columns]] = {wire.SCAN: _columns, wire.GRID: lambda message: {}}


def findings(survey: Survey) -> Iterator[Remark]:
    for lidar in survey.of_type(wire.SCAN):
        yield from (*check_gaps(lidar), *check_mount(survey, lidar))
        fix = "check the lidar, and its range_min and range_max"
        yield from count_bad(lidar, lidar["hits"][:, 0] == 0, "no usable beam", fix)
    for cloud in survey.dense_clouds:
        yield from (*check_gaps(cloud), *check_mount(survey, cloud, "warning"))


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    if lidars := survey.of_type(wire.SCAN) or survey.dense_clouds:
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
