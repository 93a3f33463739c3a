"""The user's parameter file, with new values in it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimator_nodes.offline.replay.setup import Configuration
from estimator_nodes.settings.parameter_files import ParameterFile, write_parameter_file


def write_tuned(
    path: Path, original: Path | None, configuration: Configuration, values: Mapping[str, Any], comment: str
) -> None:
    """Other nodes' blocks are kept. The values go in the last block that applies, since that one wins."""
    file = ParameterFile.read(original) if original else ParameterFile(path, {})
    name = configuration.name.removeprefix(f"/{configuration.namespace}" if configuration.namespace else "")
    key = (file.keys_matching(name) or [f"/**{name}"])[-1]
    blocks = file.blocks | {key: file.blocks.get(key, {}) | dict(values)}
    write_parameter_file(path, blocks, comment, overwrite=True)
