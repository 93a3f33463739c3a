"""The commands that need no bag: `estimator demo`, `sample` and `compile`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.console import progress_bar, say, show_table

Duration = Annotated[float, typer.Option(min=1, max=3600, metavar="SECONDS", help="How long to drive.")]


def demo(
    out: o.Out = Path("estimator_demo"),
    duration: Duration = 60.0,
    replay: Annotated[bool, typer.Option("--replay", help="Do without ROS, even if it is there.")] = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Drive a simulated robot, and compare three filters with dead reckoning."""
    from estimator_nodes.offline.demo import LOGS, WORLD_FILES, Scenario, missing_ros_package, run_live
    from estimator_nodes.offline.replay.outputs import results_folder
    from estimator_nodes.offline.report import write_report
    from estimator_nodes.offline.summary import write_json
    from estimator_nodes.offline.tables import error_cells

    missing = missing_ros_package()
    if missing and not replay:
        say(f"ROS 2 is not available here ({missing} is missing), so the same scenario runs through replay.")
    with results_folder(out, overwrite, other_results=(*WORLD_FILES, *LOGS)) as folder:
        scenario = Scenario(folder, duration)
        runs = scenario.runs(scenario.replay() if missing or replay else run_live(scenario, folder, say))
        figures = {run.label: run.errors.figures() for run in runs if run.errors}
        write_json(folder / "summary.json", {"errors": figures})
        write_report(folder / "report.html", "A simulated robot among landmarks", runs)
    rows = [{"estimate": label} | error_cells(each) for label, each in figures.items()]
    show_table(rows)
    say(f"The report is {out / 'report.html'}")


class SampleKind(str, Enum):
    indoor = "indoor"
    rover = "rover"
    drone = "drone"
    cloud = "cloud"


def sample(
    kind: Annotated[
        SampleKind,
        typer.Argument(help="A robot with a lidar and a map, with GPS or with a 3-D lidar, or a drone."),
    ],
    folder: Annotated[Path, typer.Argument(help="A new folder for the bag and the true path.")],
) -> None:
    """Write a simulated bag to try the other commands on."""
    from estimator_nodes.files.atomic import atomic_directory
    from estimator_nodes.offline.samples import write_cloud_lidar, write_drone, write_indoor, write_rover

    if folder.exists():
        raise InputError(f"{folder} already exists; name a new folder.")
    with atomic_directory(folder) as draft:
        writers = {
            "indoor": write_indoor,
            "rover": write_rover,
            "drone": write_drone,
            "cloud": write_cloud_lidar,
        }
        writers[kind.value](draft)
    say(f"{folder} holds {', '.join(sorted(path.name for path in folder.iterdir()))}.")


def compile_kernels() -> None:
    """Compile the kernels now, so that no node's first start has to. Run it again after an upgrade."""
    from estimator_nodes.assembly.warm_up import every_warm_up

    warm_ups = list(every_warm_up())
    with progress_bar("Compiling") as progress:
        for done, warm_up in enumerate(warm_ups, 1):
            warm_up()
            progress(done / len(warm_ups))
    say("The kernels are compiled.")
