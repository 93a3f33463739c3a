"""Finding the estimator among the nodes of a parameter file."""

import re
from typing import Any

from estimator_nodes.assembly.settings import EstimatorSettings, implied_kind
from estimator_nodes.core.settings.declare import Family, declared_in
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError

_ESTIMATOR_NAME = re.compile(rf"(^|_)({'|'.join(KINDS)}|amcl)($|_|\d)")
_FIRST_INPUTS = {
    f"{stem}0" for _, stem, declared in declared_in(EstimatorSettings) if isinstance(declared, Family)
}
_ESTIMATOR_KEYS = {*_FIRST_INPUTS, "max_particles", "landmarks_file", "motion_model"}
_NOBODY = "/_/_/_/_/_"  # a name that only `/**` matches


def choose_node(file: ParameterFile, wanted: str | None, kind: str | None, namespaced: bool) -> str:
    """The estimator's full name; or, if it will run in namespaces, its last part."""
    if wanted:
        name = _find(file, wanted)
        return "/" + _last(name) if namespaced else name
    named = [key for key in file.node_keys if "*" not in _last(key)]
    keys = [key for key in named if _is_estimator(key, file.blocks[key])]
    if not keys and len(named) < len(file.node_keys):
        return f"/{kind or implied_kind('', file.values_for(_NOBODY))}_node"
    keys = keys or named
    keys = [key for key in keys if implied_kind(_last(key), file.blocks[key]) == kind] or keys
    names = sorted({"/" + _last(key) if namespaced else _name_of(key) for key in keys})
    if len(names) > 1:
        raise InputError(f"{file.path} configures {', '.join(names)}; choose the estimator with --node NAME.")
    return names[0]


def values_in_namespace(file: ParameterFile, namespace: str, name: str) -> dict[str, Any]:
    """The node's block serves every namespace, and a block for one namespace adds to it."""
    if not namespace:
        return file.values_for(name)
    specific = set(file.keys_matching(namespace + name)) - set(file.keys_matching(name))
    additions = {key for block in specific for key in file.blocks[block]}
    own = file.values_for(namespace + name)
    return file.values_for(name) | {key: value for key, value in own.items() if key in additions}


def _find(file: ParameterFile, wanted: str) -> str:
    name = "/" + wanted.strip("/")
    longer = {_name_of(key) for key in file.node_keys if _name_of(key).endswith(name)}
    if len(longer) == 1:
        return longer.pop()
    if not file.keys_matching(name):
        raise InputError(f"{file.path} has no node {wanted}; it has {', '.join(file.node_keys)}.")
    return name


def _is_estimator(key: str, values: dict[str, Any]) -> bool:
    return bool(_ESTIMATOR_NAME.search(_last(key)) or _ESTIMATOR_KEYS & set(values))


def _name_of(key: str) -> str:
    """A name that the key matches."""
    parts = [part.replace("*", "robot") for part in key.strip("/").split("/") if part != "**"]
    return "/" + "/".join(parts)


def _last(key: str) -> str:
    return key.rpartition("/")[2]
