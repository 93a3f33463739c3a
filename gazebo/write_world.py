"""Writes the hall as a Gazebo world, with its map and landmarks: `python write_world.py FOLDER`."""

import math
import sys
from dataclasses import replace
from pathlib import Path

from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.simulation import World, hall
from estimator_nodes.simulation.engine import save_world
from estimator_nodes.simulation.world import box

WALL_HEIGHT, WALL_THICKNESS = 1.0, 0.02
POST_HEIGHT = 0.15  # below the lidar's plane

WORLD = """\
<?xml version="1.0"?>
<!-- Written by gazebo/write_world.py. -->
<sdf version="1.7">
  <world name="hall">
    <physics name="default" type="ode">
      <max_step_size>0.005</max_step_size>
      <real_time_factor>1</real_time_factor>
    </physics>
    <plugin filename="gz-sim-physics-system" name="gz::sim::systems::Physics"/>
    <plugin filename="gz-sim-user-commands-system" name="gz::sim::systems::UserCommands"/>
    <plugin filename="gz-sim-scene-broadcaster-system" name="gz::sim::systems::SceneBroadcaster"/>
    <plugin filename="gz-sim-imu-system" name="gz::sim::systems::Imu"/>
    <plugin filename="gz-sim-sensors-system" name="gz::sim::systems::Sensors">
      <render_engine>ogre2</render_engine>
    </plugin>
    <light name="sun" type="directional">
      <diffuse>0.9 0.9 0.9 1</diffuse>
      <direction>-0.3 0.2 -1</direction>
    </light>
    <model name="hall">
      <static>true</static>
      <link name="building">
{}
      </link>
    </model>
  </world>
</sdf>
"""


def rearranged_hall() -> World:
    """All four pieces of furniture stand about a metre from their mapped places; three crates are new."""
    shifts = [(-0.6, -0.8), (1.0, -0.5), (1.2, -0.3), (0.0, 1.2)]
    moved = [
        [(x + dx, y + dy) for x, y in corners]
        for corners, (dx, dy) in zip(hall().obstacles, shifts, strict=True)
    ]
    crates = [box(-0.5, -1.9, 1.5, -1.1), box(12.1, 2, 12.9, 4), box(0, 7.1, 2, 7.9)]
    return replace(hall(), obstacles=[*moved, *crates])


def solid(name: str, pose: tuple[float, float, float, float], shape: str, colour: str) -> str:
    """Wheels meet the collision, and the lidar sees the visual."""
    x, y, z, yaw = pose
    body = f"<pose>{x:g} {y:g} {z:g} 0 0 {yaw:g}</pose><geometry>{shape}</geometry>"
    material = f"<material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>"
    return (
        f'        <collision name="{name}">{body}</collision>\n'
        f'        <visual name="{name}_visual">{body}{material}</visual>'
    )


def world_sdf(world: World) -> str:
    floor = "<plane><normal>0 0 1</normal><size>40 40</size></plane>"
    solids = [solid("floor", (0, 0, 0, 0), floor, "0.8 0.8 0.8")]
    for number, (x0, y0, x1, y1) in enumerate(world.walls):
        shape = f"<box><size>{math.hypot(x1 - x0, y1 - y0):g} {WALL_THICKNESS} {WALL_HEIGHT}</size></box>"
        pose = ((x0 + x1) / 2, (y0 + y1) / 2, WALL_HEIGHT / 2, math.atan2(y1 - y0, x1 - x0))
        solids.append(solid(f"wall_{number}", pose, shape, "0.4 0.45 0.5"))
    post = f"<cylinder><radius>0.08</radius><length>{POST_HEIGHT}</length></cylinder>"
    for number, (x, y) in world.landmarks.items():
        solids.append(solid(f"landmark_{number}", (x, y, POST_HEIGHT / 2, 0), post, "1 0.5 0"))
    return WORLD.format("\n".join(solids))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    with atomic_write(folder / "world.sdf") as file:
        file.write(world_sdf(hall()))
    save_world(hall(), folder)
