"""The user's parameter file, with new values in it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from estimator_nodes.core.settings.parameter_files import ParameterFile, write_parameter_file
from estimator_nodes.offline.replay.setup import Configuration


def write_tuned(
    path: Path,
    original: Path | None,
    configurations: Sequence[Configuration],
    values: Mapping[str, Any],
    comment: str,
) -> None:
    """The values go in the estimator's own block, and replace any that would win over those."""
    file = ParameterFile.read(original) if original else ParameterFile(path, {})
    first = configurations[0]
    name = first.name.removeprefix(f"/{first.namespace}" if first.namespace else "")
    matching = file.keys_matching(name)
    own = ([key for key in matching if not key.endswith("*")] or matching or [f"/**{name}"])[-1]
    blocks = file.blocks | {own: file.blocks.get(own, {}) | dict(values)}
    in_namespaces = {key for each in configurations for key in file.keys_matching(each.name)} - set(matching)
    later = matching[matching.index(own) + 1 :] if matching else []
    for key in (*later, *in_namespaces):
        blocks[key] = {each: values.get(each, old) for each, old in blocks[key].items()}
    write_parameter_file(path, blocks, comment, overwrite=True)
