from dataclasses import dataclass

from estimator_nodes.core.settings.declare import SettingError, parameter


@dataclass(frozen=True)
class FrameSettings:
    """Frames and TF

    With `world_frame` = `odom_frame` the node publishes odom → base_link. With `map_frame`, it publishes
    map → odom, and another node must publish odom → base_link.
    """

    map_frame: str = parameter("map", "The frame of the map and landmarks.", aliases=("global_frame_id",))
    odom_frame: str = parameter("odom", "The frame of the odometry.", aliases=("odom_frame_id",))
    base_link_frame: str = parameter("base_link", "The robot's own frame.", aliases=("base_frame_id",))
    base_link_frame_output: str = parameter("", "Another name for the robot's frame on the outputs.")
    world_frame: str = parameter(
        "",
        "The estimate's frame. By default `map_frame` if a sensor places the robot, else `odom_frame`.",
    )
    tf_prefix: str = parameter("", "Put before each of these frames' names, with a slash.")
    publish_tf: bool = parameter(
        True, "Whether to publish the TF edge.", aliases=("tf_broadcast",), dynamic=True
    )
    transform_time_offset: float = parameter(
        0.0, "Added to the TF edge's stamp.", unit="s", at_least=-1e6, at_most=1e6, dynamic=True
    )

    def check(self) -> None:
        names = {
            key: getattr(self, key).lstrip("/") for key in ("map_frame", "odom_frame", "base_link_frame")
        }
        for key, name in names.items():
            if not name or list(names.values()).count(name) > 1:
                raise SettingError(
                    key, f"is '{name}'; the map, odometry and robot each need a frame of their own"
                )
        if self.world_frame.lstrip("/") == names["base_link_frame"]:
            raise SettingError("world_frame", "is the robot's own frame; use the map's or the odometry's")
