"""`estimator map`."""

from pathlib import Path
from typing import Annotated

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.console import remark, say
from estimator_nodes.offline.cli.shared import (
    BagOptions,
    assigned_values,
    parameter_file,
    start_values,
    with_shared_options,
)

Out = Annotated[Path, o.option("Output", "FILE", "The map's YAML file. Its image goes beside it.")]
Poses = Annotated[Path | None, o.option("Bag", "FILE", "The robot's poses, TUM or CSV; else from TF.")]
Old = Annotated[Path | None, o.option("Bag", "FILE", "A map to refresh, which stays as it is.", "--map")]
Start = Annotated[
    tuple[float, float, float] | None, o.option("Bag", "X Y YAW", "Where the robot starts on that map.")
]
Resolution = Annotated[float | None, o.option("Output", "METRES", "The side of a cell; else 0.05.")]


@with_shared_options
def make_map(
    bag: o.BagPath,
    *,
    out: Out,
    poses: Poses = None,
    old: Old = None,
    initial_pose: Start = None,
    resolution: Resolution = None,
    params: o.Params = None,
    assignments: o.Assignments = None,
    shared: BagOptions,
    overwrite: o.Overwrite = False,
) -> None:
    """Build an occupancy map from a bag's scans, at known poses, or refresh an old one."""
    from estimator_nodes.core.settings.loading import load
    from estimator_nodes.files.trajectories import read_trajectory
    from estimator_nodes.models.laser.changes import changes_of
    from estimator_nodes.offline.bags import Bag
    from estimator_nodes.offline.mapping import NAME, build_map, localize
    from estimator_nodes.offline.replay.outputs import check_output_file
    from estimator_nodes.sensors.lidar.mapping.engine import MappingEngine
    from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings

    check_output_file(out, overwrite)
    if old and resolution is not None:
        raise InputError("A refreshed map keeps its cells; leave out --resolution or --map.")
    if initial_pose and (poses or not old):
        raise InputError("--initial-pose serves only to localize on --map, with no --poses; leave it out.")
    file = parameter_file(params)
    values = file.values_for(NAME) if file else {}
    if file and not values:
        remark("warning", f"{file.path} sets nothing for {NAME}; put the parameters under that key or /**.")
    values |= assigned_values(assignments) | {"map_file": str(out.absolute()), "overwrite": overwrite}
    values |= {"old_map_file": str(old.absolute())} if old else {}
    loaded = load(MappingSettings, values | ({} if resolution is None else {"resolution": resolution}))
    MappingEngine(loaded.settings, NAME)  # refuses a file now, and not after the robot has been localized
    trajectory = read_trajectory(poses) if poses else None
    with Bag(bag) as opened:
        played = shared.window, shared.mounts, shared.remappings
        if loaded.settings.old_map_file and not poses:
            trajectory = localize(opened, loaded.settings, start_values(initial_pose), *played)
        engine = build_map(opened, loaded.settings, trajectory, *played)
    for text in (*loaded.notices, *opened.damage):
        remark("warning", text)
    for text in opened.notes:
        remark("info", text)
    for notice in engine.monitor.notices.values():
        remark(notice.level, notice.text)
    records = [engine.monitor.inputs[topic] for topic in loaded.settings.topics]
    used, received = sum(each.used for each in records), sum(each.received for each in records)
    if engine.old_map:
        share = changes_of(engine.old_map, engine.map).share
        say(f"{share:.0%} of what the scans show of the old map had changed.")
    say(f"{used:,} of {received:,} scans had a pose. The map is {out}")
