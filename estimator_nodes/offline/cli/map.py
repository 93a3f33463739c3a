"""`estimator map`."""

from pathlib import Path
from typing import Annotated

from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.shared import BagOptions, assigned_values, with_shared_options

Out = Annotated[Path, o.option("Output", "FILE", "The map's YAML file. Its image goes beside it.")]
Poses = Annotated[Path | None, o.option("Bag", "FILE", "The robot's poses, TUM or CSV; else from TF.")]
Resolution = Annotated[float | None, o.option("Output", "METRES", "The side of a cell; else 0.05.")]


@with_shared_options
def make_map(
    bag: o.BagPath,
    *,
    out: Out,
    poses: Poses = None,
    resolution: Resolution = None,
    params: o.Params = None,
    assignments: o.Assignments = None,
    shared: BagOptions,
    overwrite: o.Overwrite = False,
) -> None:
    """Build an occupancy map from a bag's scans, at known poses."""
    from estimator_nodes.core.settings.loading import load
    from estimator_nodes.core.settings.parameter_files import ParameterFile
    from estimator_nodes.files.trajectories import read_trajectory
    from estimator_nodes.offline.bags import Bag
    from estimator_nodes.offline.cli.console import remark, say
    from estimator_nodes.offline.mapping import NAME, build_map
    from estimator_nodes.offline.replay.folders import check_output_file
    from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings

    check_output_file(out, overwrite, inputs=[bag, poses, params])
    values = ParameterFile.read(params).values_for(NAME) if params else {}
    if params and not values:
        remark("warning", f"{params} sets nothing for {NAME}; put the parameters under that key or /**.")
    values |= assigned_values(assignments) | {"map_file": str(out.absolute()), "overwrite": overwrite}
    loaded = load(MappingSettings, values | ({} if resolution is None else {"resolution": resolution}))
    trajectory = read_trajectory(poses) if poses else None
    with Bag(bag) as opened:
        engine = build_map(
            opened, loaded.settings, trajectory, shared.window, shared.mounts, shared.remappings
        )
    for text in (*loaded.notices, *opened.damage, *opened.notes):
        remark("warning", text)
    for notice in engine.monitor.notices.values():
        remark(notice.level, notice.text)
    records = [engine.monitor.inputs[topic] for topic in loaded.settings.topics]
    used, received = sum(each.used for each in records), sum(each.received for each in records)
    say(f"{used:,} of {received:,} scans had a pose. The map is {out}")
