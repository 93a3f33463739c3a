"""The YAML half of a map: which image it is, where it lies and how its grey levels are read."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TypeVar

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.text import NumberReader, brief, suggestion
from estimator_nodes.files.yaml_tree import Items, Node, Pairs, Scalar, read_yaml, text_of

Choice = TypeVar("Choice")

_MODES = {mode: mode for mode in ("trinary", "scale", "raw")}
_SWITCHES = {"0": False, "1": True, "false": False, "true": True}
_SWITCHES |= {"0.0": False, "1.0": True, "no": False, "yes": True, "off": False, "on": True}


@dataclass(frozen=True)
class MapDescription:
    image: Path
    resolution: float
    origin: tuple[float, float, float]
    negate: bool
    occupied_thresh: float
    free_thresh: float
    mode: str


_KEYS = [field.name for field in fields(MapDescription)]


def read_description(path: Path, warn: Callable[[str], None]) -> MapDescription:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(f"{path} is a map's image; give the .yaml file that describes it.")
    numbers = NumberReader(str(path))
    nodes = {"mode": Scalar(1, "trinary"), **_nodes_by_key(path, warn)}
    if missing := [key for key in _KEYS if key not in nodes]:
        raise InputError(f"{path} lacks {', '.join(missing)}; a map file needs {', '.join(_KEYS[:-1])}.")
    description = MapDescription(
        _image(nodes["image"], path, numbers),
        _number(nodes["resolution"], "resolution", 1e-4, 1e3, numbers),
        _origin(nodes["origin"], numbers),
        _choice(nodes["negate"], "negate", _SWITCHES, "0 or 1", numbers),
        _number(nodes["occupied_thresh"], "occupied_thresh", 0, 1, numbers),
        _number(nodes["free_thresh"], "free_thresh", 0, 1, numbers),
        _choice(nodes["mode"], "mode", _MODES, "trinary, scale or raw", numbers),
    )
    numbers.finish()
    if description.mode != "raw" and description.free_thresh > description.occupied_thresh:
        raise numbers.error(nodes["free_thresh"].line, "free_thresh is above occupied_thresh; swap them")
    return description


def _nodes_by_key(path: Path, warn: Callable[[str], None]) -> dict[str, Node]:
    root = read_yaml(path)
    nodes: dict[str, Node] = {}
    for key, node in root.pairs if isinstance(root, Pairs) else []:
        name, where = key.text.lower(), f"{path}, line {key.line}"
        if name not in _KEYS:
            warn(
                f"{where}: {brief(key.text)} is not a map's key, so it has no effect{suggestion(name, _KEYS)}"
            )
        elif name in nodes:
            raise InputError(f"{where}: {name} is also on line {nodes[name].line}; remove one.")
        else:
            nodes[name] = node
    return nodes


def _image(node: Node, path: Path, numbers: NumberReader) -> Path:
    image = path.parent / text_of(node).replace("\\", "/")
    if not os.path.isfile(image):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        fix = "give its path, absolute or from this file's directory"
        raise numbers.error(node.line, f"the image {brief(text_of(node))} does not exist; {fix}")
    return image


def _number(node: Node, name: str, lowest: float, highest: float, numbers: NumberReader) -> float:
    value = float(numbers.plain(text_of(node), name, node.line))
    if not lowest <= value <= highest:
        raise numbers.error(node.line, f"{name} is {value:g}; it must be from {lowest:g} to {highest:g}")
    return value


def _origin(node: Node, numbers: NumberReader) -> tuple[float, float, float]:
    if not isinstance(node, Items) or len(node.items) != 3:
        raise numbers.error(node.line, "origin needs three numbers with decimal points: [x, y, yaw]")
    x, y, yaw = (
        _number(part, "origin", -limits.COORDINATE, limits.COORDINATE, numbers) for part in node.items
    )
    return x, y, yaw


def _choice(
    node: Node, name: str, choices: Mapping[str, Choice], needs: str, numbers: NumberReader
) -> Choice:
    if text_of(node).lower() not in choices:
        raise numbers.error(node.line, f"{name} is {brief(text_of(node))}; it needs {needs}")
    return choices[text_of(node).lower()]
