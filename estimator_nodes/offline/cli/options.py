"""Single options that several commands take. Those that come as a set are in `shared`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_BAG_HELP = "A ROS 2 bag's folder, one .mcap or .db3 file, or a ROS 1 bag."


def option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


BagPath = Annotated[Path, Argument(metavar="BAG", help=_BAG_HELP, show_default=False)]
BagPaths = Annotated[list[Path], Argument(metavar="BAG", help=_BAG_HELP, show_default=False)]

Params = Annotated[
    list[Path] | None, option("Estimator", "FILE", "A ROS parameter file. Repeatable; a later one wins.")
]
Kind = Annotated[
    str | None,
    option(
        "Estimator", "KIND", "ekf, iekf, eif, ukf, pf or histogram; else as the file implies.", "--filter"
    ),
]
Assignments = Annotated[
    list[str] | None,
    option(
        "Estimator",
        "NAME:=VALUE",
        "Set a parameter; as NODE:NAME:=VALUE, for one node. Repeatable.",
        "--param",
        "-p",
    ),
]

Truths = Annotated[
    list[Path] | None,
    option("Bag", "FILE", "True poses, TUM or CSV: one file for each bag and namespace.", "--truth"),
]

Namespaces = Annotated[
    list[str] | None, option("Team", "NS", "Run one estimator in each. Repeatable.", "--namespace")
]

Out = Annotated[Path, option("Output", "DIR", "Where the results go.")]
Overwrite = Annotated[bool, option("Output", None, "Replace earlier results.", "--overwrite")]
NoReport = Annotated[bool, option("Output", None, "Leave out report.html.", "--no-report")]

Jobs = Annotated[
    int | None, option("Computing", "N", "How many processes; else one for each core.", "--jobs")
]
Scheduler = Annotated[str | None, option("Computing", "ADDRESS", "Run on this Dask cluster.")]
