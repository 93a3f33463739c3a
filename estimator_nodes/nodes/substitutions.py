"""`$(find-pkg-share my_robot)`, `$(env HOME)`, `$(var map)` and the like, in a launch's parameter file."""

import math
import tempfile
from pathlib import Path

import yaml
from launch import LaunchContext
from launch.frontend.parse_substitution import parse_substitution
from launch.utilities import perform_substitutions

from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import user_path

_COPIES = tempfile.TemporaryDirectory(prefix="expanded_")  # lasts as long as the launch


def expanded(params_file: str, context: LaunchContext) -> str:
    """The path of a copy in which they are expanded, or the file's own if it has none."""
    text = _without_comments(user_path(params_file))
    if "$(" not in text:
        return params_file
    try:
        text = perform_substitutions(context, parse_substitution(text))
    except Exception as error:  # each kind of substitution fails in a way of its own
        unwrapped = getattr(error, "orig_exc", error)  # the parser wraps that of an unknown kind
        cause = str(unwrapped).strip("\"'").splitlines()[0]
        raise InputError(f"{params_file} has a $(...) that cannot be expanded: {cause}") from None
    copy = Path(tempfile.mkdtemp(dir=_COPIES.name), Path(params_file).name)
    copy.write_text(text, "utf-8")
    return str(copy)


def _without_comments(path: Path) -> str:
    try:
        return str(yaml.serialize(yaml.compose(path.read_bytes()), width=math.inf, allow_unicode=True))
    except (OSError, yaml.YAMLError, RecursionError):
        return ""  # whoever reads the file next says what is wrong with it
