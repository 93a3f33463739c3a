"""What `estimator check` proposes for a lidar beside the other sensors."""

from collections.abc import Iterator, Mapping
from typing import Any

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.streams import Line, Offer, Role, left_out, topic_line
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.files.clouds import is_cloud


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    """With a grid for a map, `pf_node` is proposed instead."""
    map_file = given.get("map_file", "")
    maps = [cloud for cloud in survey.dense_clouds if cloud.frame == "map" and len(cloud.arrivals) < 3]
    lidars = [cloud for cloud in survey.dense_clouds if cloud.frame != "map"]
    if not lidars or not (is_cloud(map_file) if map_file else maps or not survey.of_type(wire.GRID)):
        return
    lines = [
        topic_line("cloud0", lidars[0]),
        Line("two_d_mode", False, "the lidar tells height, roll and pitch"),
    ]
    if maps and not map_file:
        lines.append(Line("lidar_map_topic", maps[0].name, "or set map_file (--map)"))
    if not survey.odom_frame:
        lines.append(Line("publish_tf", True, "with no odometry, its edge ends at the robot"))
    yield Offer(Role.MATCHES, lines, is_on_map=bool(map_file or maps))
    yield left_out(lidars[1:], "one lidar is enough; if this is another, give it as cloud1")
