"""The user's parameter file, with new values in it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from estimator_nodes.assembly.node import meant_for
from estimator_nodes.core.settings.parameter_files import ParameterFile, write_parameter_file
from estimator_nodes.offline.replay.setup import Configuration


def write_tuned(
    path: Path,
    original: ParameterFile | None,
    configurations: Sequence[Configuration],
    values: Mapping[str, Any],
    comment: str,
) -> None:
    """Each node gets those of the values that are meant for it."""
    file = ParameterFile(path, original.blocks if original else {})
    for node in dict.fromkeys(each.node for each in configurations):
        robots = [each for each in configurations if each.node == node]
        is_alone = len(robots) == len(configurations)
        taken = {
            key: value for key, value in values.items() if is_alone or ":" in key or key in robots[0].values
        }
        # Within one file, a later block wins, even if it came from an earlier file.
        merged, given = file.values_for(node), (original or file).values_for(node)
        taken = {key: value for key, value in given.items() if merged.get(key) != value} | meant_for(
            node, taken
        )
        file = _with_values(file, node, [each.name for each in robots], taken, is_alone)
    write_parameter_file(path, file.blocks, comment, overwrite=True)


def _with_values(
    file: ParameterFile, node: str, full_names: Sequence[str], values: Mapping[str, Any], is_alone: bool
) -> ParameterFile:
    """The values go in the node's own block, and replace any that would win over those."""
    matching = file.keys_matching(node)
    usable = [key for key in matching if not key.endswith("*")] or (matching if is_alone else [])
    own = usable[-1] if usable else f"/**{node}"
    blocks = file.blocks | {own: file.blocks.get(own, {}) | dict(values)}
    in_namespaces = {key for name in full_names for key in file.keys_matching(name)} - set(matching)
    later = matching[matching.index(own) + 1 :] if usable else []
    if not is_alone:  # the blocks that it shares with other nodes keep their values, so its own goes last
        blocks[own], later = blocks.pop(own), []
    for key in (*later, *in_namespaces):
        blocks[key] = {each: values.get(each, old) for each, old in blocks[key].items()}
    return ParameterFile(file.path, blocks)
