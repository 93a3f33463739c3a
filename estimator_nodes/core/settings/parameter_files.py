"""ROS parameter files, read without ROS and with the meaning that ROS gives them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from estimator_nodes.core.settings.declare import is_list
from estimator_nodes.core.settings.scalars import meaning_of
from estimator_nodes.errors import InputError
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.files.text import brief
from estimator_nodes.files.yaml_tree import Items, Node, Pairs, Scalar, parse_yaml, read_yaml

_PARAMETERS = "ros__parameters"
_LAYOUT = f"the layout is a node's name, `{_PARAMETERS}:` indented below it, then the parameters"
_NODE_KEY = re.compile(r"/?(\*\*?|[a-z_]\w*)(/(\*\*?|[a-z_]\w*))*", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class ParameterFile:
    path: Path
    blocks: dict[str, dict[str, Any]]  # By node key, in the file's order.

    @classmethod
    def read(cls, path: str | Path, text: str | None = None) -> "ParameterFile":
        """`text` is that of a file that has yet to be written."""
        root = read_yaml(path) if text is None else parse_yaml(text, str(path))
        given: dict[str, dict[str, list[Any]]] = {}
        for node_key, parameters in _blocks(root, [], str(path)):
            _add_parameters(given.setdefault(node_key, {}), parameters, [], str(path))
        if not given:
            raise InputError(f"{path} holds no parameters; {_LAYOUT}.")
        blocks = {key: {name: values[-1] for name, values in block.items()} for key, block in given.items()}
        return cls(Path(path), blocks)

    @property
    def node_keys(self) -> list[str]:
        return list(self.blocks)

    def keys_matching(self, full_node_name: str) -> list[str]:
        return [key for key in self.blocks if _matches(key, full_node_name)]

    def values_for(self, full_node_name: str) -> dict[str, Any]:
        """Every matching block applies, and the later one wins however specific either is."""
        blocks = (self.blocks[key] for key in self.keys_matching(full_node_name))
        merged = {name: value for block in blocks for name, value in block.items()}
        return {name: value for name, value in merged.items() if value != []}  # ROS reads [] as unset.

    def origin(self, full_node_name: str, name: str) -> str:
        """Where a parameter is set, or else where it belongs, as in "robot.yaml: ekf_node."."""
        matching = self.keys_matching(full_node_name)
        keys = [key for key in matching if name in self.blocks[key]] or matching or [full_node_name]
        return f"{self.path}: {keys[-1]}."


@dataclass(frozen=True)
class MergedFiles(ParameterFile):
    """Several as one, under the first one's name. Of two that set a parameter, the later wins."""

    files: Sequence[ParameterFile]

    @classmethod
    def read_all(cls, paths: Sequence[Path]) -> "MergedFiles":
        files = [ParameterFile.read(path) for path in paths]
        return cls(paths[0], merged_blocks(files), files)

    def values_for(self, full_node_name: str) -> dict[str, Any]:
        return {name: value for file in self.files for name, value in file.values_for(full_node_name).items()}

    def origin(self, full_node_name: str, name: str) -> str:
        setting = [file for file in self.files if name in file.values_for(full_node_name)]
        return (setting or self.files[:1])[-1].origin(full_node_name, name)

    def idle_for(self, nodes: Sequence[str]) -> list[str]:
        return [
            f"{file.path} has no effect: it is for {', '.join(file.node_keys)}, and this is {nodes[0]}."
            for file in self.files
            if not any(map(file.keys_matching, nodes))
        ]


def merged_blocks(files: Sequence[ParameterFile]) -> dict[str, dict[str, Any]]:
    blocks: dict[str, dict[str, Any]] = {}
    for key, block in (each for file in files for each in file.blocks.items()):
        blocks[key] = blocks.get(key, {}) | block
    return blocks


def parse_value(text: str) -> Any:
    """The VALUE of `-p NAME:=VALUE`."""
    source = f"The value {brief(text)}"
    node = parse_yaml(text, source)
    if isinstance(node, Pairs):
        raise InputError(f"{source} is not a number, text or list; if it is meant as text, quote it.")
    return _value(node, "it", source)


def write_parameter_file(
    path: str | Path, blocks: Mapping[str, Mapping[str, Any]], comment: str = "", overwrite: bool = False
) -> None:
    """Write `{node key: {name: value}}` so that ROS reads the same values. Unset values are left out."""
    lines = [f"# {line}".rstrip() for line in comment.splitlines()]
    for node_key, values in blocks.items():
        lines += [f"{_key_text(node_key)}:", f"  {_PARAMETERS}:"]
        texts = {name: value_text(value) for name, value in values.items() if value is not None}
        lines += [f"    {_key_text(name)}: {text}" for name, text in texts.items() if text != "[]"]
    with atomic_write(path, overwrite=overwrite) as file:
        file.write("\n".join(lines) + "\n")


def value_text(value: Any) -> str:
    """A value as a parameter file spells it."""
    if is_list(value):
        entries = list(value)
        if any(isinstance(entry, float) for entry in entries):
            entries = [float(entry) for entry in entries]
        return f"[{', '.join(map(value_text, entries))}]"
    if isinstance(value, str):
        return yaml.safe_dump(str(value), default_style='"', allow_unicode=True, width=2**31).strip()
    # YAML's spelling of a float (1.0e-09) also suits launch, which reads these files with PyYAML.
    return yaml.safe_dump(float(value)).split()[0] if isinstance(value, float) else str(value).lower()


def _key_text(key: str) -> str:
    return key if re.fullmatch(r"[\w/][\w/.*]*", key) else value_text(key)


def _blocks(node: Node, names: list[str], source: str) -> Iterator[tuple[str, Pairs]]:
    """Keys above `ros__parameters` join into the node's key."""
    if not isinstance(node, Pairs):
        what = brief(names[-1]) if names else "a value"
        raise InputError(f"{source}, line {node.line}: {what} is outside any `{_PARAMETERS}`; {_LAYOUT}.")
    for key, child in node.pairs:
        where, node_key = f"{source}, line {key.line}", "/".join(names)
        if key.text != _PARAMETERS:
            with _nested(names, key.text.removesuffix("/").split("/")):
                yield from _blocks(child, names, source)
        elif not names or not isinstance(child, Pairs):
            raise InputError(f"{where}: `{_PARAMETERS}` lacks its node or its parameters; {_LAYOUT}.")
        elif not _NODE_KEY.fullmatch(node_key):
            fix = "join names (letters, digits, _) and whole wildcards (* or **) with single slashes"
            raise InputError(f"{where}: {brief(node_key)} is not a node's name; {fix}.")
        else:
            yield node_key, child


def _add_parameters(block: dict[str, list[Any]], parameters: Pairs, names: list[str], source: str) -> None:
    for key, node in parameters.pairs:
        where, name = f"{source}, line {key.line}", ".".join([*names, key.text])
        if not key.text or not key.text.isprintable():
            raise InputError(f"{where}: {brief(key.text)} is not a parameter's name; retype it.")
        value = node if isinstance(node, Pairs) else _value(node, name, source)
        # ROS surely keeps the last only of two values that have the same type.
        if name in block and [_type_of(earlier) for earlier in block[name]] != [_type_of(value)]:
            raise InputError(f"{where}: {name} is repeated, and ROS may not take the last; keep only one.")
        if isinstance(value, Pairs):
            with _nested(names, key.text.split(".")):
                _add_parameters(block, value, names, source)
        else:
            block.setdefault(name, []).append(value)


@contextmanager
def _nested(names: list[str], segments: list[str]) -> Iterator[None]:
    """On leaving an inner key such as `a.b`, ROS drops only `b`. The same file must mean the same here."""
    is_outermost = not names
    names += segments
    yield
    del names[0 if is_outermost else -1 :]


def _type_of(value: Any) -> object:
    return {type(entry) for entry in value} if isinstance(value, list) else type(value)


def _value(node: Node, name: str, source: str) -> Any:
    if isinstance(node, Items) and all(isinstance(item, Scalar) for item in node.items):
        return [_value(item, name, source) for item in node.items]
    if not isinstance(node, Scalar):
        raise InputError(f"{source}, line {node.line}: {name} is a nested list; write one flat list.")
    if not node.text and not node.quoted:
        raise InputError(f"{source}, line {node.line}: {name} has no value; give one or remove the line.")
    return node.text if node.quoted else meaning_of(node.text)


def _matches(node_key: str, full_node_name: str) -> bool:
    """`*` stands for one segment of the name, and `**` for any number."""
    segments = full_node_name.strip("/").split("/")
    matched = {0}  # How many segments the key so far can account for.
    for part in node_key.strip("/").split("/"):
        if part == "**" and matched:
            matched = set(range(min(matched), len(segments) + 1))
        else:
            matched = {n + 1 for n in matched if n < len(segments) and part in ("*", segments[n])}
    return len(segments) in matched
