"""Our nodes among those of a parameter file, and the order in which they run, live and in a replay alike."""

import re
from collections.abc import Mapping
from typing import Any

from estimator_nodes.assembly.programs import NAVSAT
from estimator_nodes.assembly.settings import EstimatorSettings, completed
from estimator_nodes.core.settings.declare import Family, declared_in
from estimator_nodes.core.settings.estimator import KINDS, CoreSettings, frames_of
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError

_ESTIMATOR_NAME = re.compile(rf"(^|_)({'|'.join(KINDS)}|amcl)($|_|\d)")
_FIRST_INPUTS = {
    f"{stem}0" for _, stem, declared in declared_in(EstimatorSettings) if isinstance(declared, Family)
}
_ESTIMATOR_KEYS = {*_FIRST_INPUTS, "max_particles", "landmarks_file", "motion_model"}
_NAVSAT_KEYS = {"use_odometry_yaw", "wait_for_datum", "use_local_cartesian", "broadcast_utm_transform"}
_NOBODY = "/_/_/_/_/_"  # a name that only `/**` matches


def implied_kind(node_name: str, values: Mapping[str, Any]) -> str:
    """What a block of parameters is meant for, from its node's name or else its keys."""
    words = _last(node_name).lower().split("_")
    if named := [kind for kind in KINDS if kind in words]:
        return named[0]
    if _is_navsat(node_name, values):
        return NAVSAT
    if "team_topic" in values:
        return "eif"
    if "amcl" in words or {"max_particles", "scan_topic", "laser_model_type"} & set(values):
        return "pf"
    if "map_file" in values and not {"odom0", "cloud0", "scan0"} & set(values):
        return "pf"
    return "ukf" if {"alpha", "kappa", "beta"} & set(values) else "ekf"


def is_on_map(kind: str, settings: object) -> bool:
    """Whether it is an estimator that works in the map frame."""
    if not isinstance(settings, CoreSettings):
        return False
    frames = frames_of(completed(settings, kind))
    return frames.world != frames.odom


def turn_of(kind: str, settings: object) -> tuple[bool, bool]:
    """Within a cycle: odometry, then what is derived from it, then the estimators that use both."""
    return is_on_map(kind, settings), not isinstance(settings, CoreSettings)


def our_nodes(file: ParameterFile) -> list[str]:
    """The full names of those that the file configures, among any others."""
    blocks = ((key, values) for key, values in file.blocks.items() if "*" not in _last(key))
    ours = (key for key, values in blocks if _is_estimator(key, values) or _is_navsat(key, values))
    return list(dict.fromkeys(map(_name_of, ours)))


def find_node(file: ParameterFile, wanted: str, namespaced: bool) -> str:
    """Its full name; or, if it will run in namespaces, the last part of that."""
    name = "/" + wanted.strip("/")
    longer = {_name_of(key) for key in file.node_keys if _name_of(key).endswith(name)}
    if len(longer) == 1:
        name = longer.pop()
    elif not file.keys_matching(name):
        raise InputError(f"{file.path} has no node {wanted}; it has {', '.join(file.node_keys)}.")
    return "/" + _last(name) if namespaced else name


def only_estimator(file: ParameterFile, kind: str | None, namespaced: bool) -> str:
    """Its name, as `find_node` gives it."""
    named = [key for key in file.node_keys if "*" not in _last(key)]
    keys = [key for key in named if _is_estimator(key, file.blocks[key])]
    if not keys and len(named) < len(file.node_keys):
        return f"/{kind or implied_kind('', file.values_for(_NOBODY))}_node"
    keys = keys or named
    keys = [key for key in keys if implied_kind(_last(key), file.blocks[key]) == kind] or keys
    names = sorted({"/" + _last(key) if namespaced else _name_of(key) for key in keys})
    if len(names) > 1:
        fix = "choose one with --node NAME, or repeat that to run several together"
        raise InputError(f"{file.path} configures {', '.join(names)}; {fix}.")
    return names[0]


def values_in_namespace(file: ParameterFile, namespace: str, name: str) -> dict[str, Any]:
    """The node's block serves every namespace, and a block for one namespace adds to it."""
    if not namespace:
        return file.values_for(name)
    specific = set(file.keys_matching(namespace + name)) - set(file.keys_matching(name))
    additions = {key for block in specific for key in file.blocks[block]}
    own = file.values_for(namespace + name)
    return file.values_for(name) | {key: value for key, value in own.items() if key in additions}


def _is_navsat(key: str, values: Mapping[str, Any]) -> bool:
    return ("navsat" in _last(key) or bool(_NAVSAT_KEYS & set(values))) and not _is_estimator(key, values)


def _is_estimator(key: str, values: Mapping[str, Any]) -> bool:
    return bool(_ESTIMATOR_NAME.search(_last(key)) or _ESTIMATOR_KEYS & set(values))


def _name_of(key: str) -> str:
    """A name that the key matches."""
    parts = [part.replace("*", "robot") for part in key.strip("/").split("/") if part != "**"]
    return "/" + "/".join(parts)


def _last(key: str) -> str:
    return key.rpartition("/")[2]
