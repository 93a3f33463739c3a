"""The frames that a node works in."""

from typing import NamedTuple

from estimator_nodes.core.settings.estimator import CoreSettings


class Frames(NamedTuple):
    map: str
    odom: str
    base: str
    base_output: str
    world: str


def frames_of(settings: CoreSettings) -> Frames:
    given = settings.frames
    names = (
        given.map_frame,
        given.odom_frame,
        given.base_link_frame,
        given.base_link_frame_output or given.base_link_frame,
        given.world_frame or (given.map_frame if settings.robot.has_map else given.odom_frame),
    )
    return Frames(*(f"{given.tf_prefix.strip('/')}/{name.lstrip('/')}".lstrip("/") for name in names))
