"""Where results go. They appear whole, and replace only earlier results."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from pathlib import Path

from estimator_nodes.errors import InputError
from estimator_nodes.files.atomic import atomic_directory
from estimator_nodes.files.inputs import refuse_if_input
from estimator_nodes.offline.replay.outputs import CAUSAL, SMOOTHED
from estimator_nodes.offline.summary import Summary, write_json

_RESULTS = ("summary.json", "report.html", *CAUSAL, *SMOOTHED, "bag.mcap", "metadata.yaml")
_LEFT_BY_FILE_MANAGERS = (".DS_Store", ".directory", "Thumbs.db")


def results_folder(
    out: Path, overwrite: bool, other_results: Sequence[str] = ()
) -> AbstractContextManager[Path]:
    if out.is_dir() and any(out.iterdir()):
        if not (out / "summary.json").exists():
            raise InputError(f"{out} holds files that are not a replay's results; choose another --out.")
        if not overwrite:
            raise InputError(f"{out} holds earlier results; add --overwrite, or choose another --out.")
        refuse_if_input(out)
        for path in out.rglob("*"):
            if not path.is_dir() and path.name not in (*_RESULTS, *other_results, *_LEFT_BY_FILE_MANAGERS):
                raise InputError(f"--overwrite would delete {path}, which is not a result; move it first.")
    return atomic_directory(out, overwrite=overwrite)


def check_output_file(out: Path, overwrite: bool) -> None:
    """Refuse before the work what would otherwise be refused after it."""
    refuse_if_input(out)
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists; add --overwrite, or choose another name.")


def write_overview(folder: Path, summaries: Mapping[str, Summary]) -> None:
    """The summary.json above the folders of several runs."""
    write_json(folder / "summary.json", {"runs": {label: asdict(each) for label, each in summaries.items()}})


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each path's own name or, where names repeat, with as many of its folders' as tell them apart."""
    whole = [Path(os.path.normpath(path.absolute())) for path in paths]  # a link keeps its own name
    parts = [(*path.parent.parts[1:], path.name if path.is_dir() else path.stem) for path in whole]
    for depth in range(1, max(map(len, parts)) + 1):
        names = ["_".join(each[-depth:]) for each in parts]
        if max(Counter(names).values()) == 1:
            return names
    return [f"{number}_{each[-1]}" for number, each in enumerate(parts, 1)]
