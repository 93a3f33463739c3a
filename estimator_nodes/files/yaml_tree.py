"""YAML as a tree of uninterpreted text with line numbers. Each format decides what the text means."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.text import UNREADABLE, brief, read_text

# libyaml is the parser that ROS uses. PyYAML's own stands in where it was built without it.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(frozen=True, slots=True)
class Scalar:
    line: int
    text: str
    quoted: bool = False


@dataclass(frozen=True, slots=True)
class Items:
    line: int
    items: list["Node"]


@dataclass(frozen=True, slots=True)
class Pairs:
    """A mapping, in the file's order and with any repeated keys."""

    line: int
    pairs: list[tuple[Scalar, "Node"]]


Node = Scalar | Items | Pairs


def text_of(node: Node) -> str:
    return node.text.strip() if isinstance(node, Scalar) else "[...]"


def read_yaml(path: str | Path) -> Node:
    return parse_yaml(read_text(path, limits.YAML_BYTES), str(path))


def parse_yaml(text: str, source: str) -> Node:
    """Several documents are joined into one mapping, as ROS does. No document gives an empty one."""
    try:
        documents = _TreeBuilder(text, source).children(depth=0)
    except yaml.YAMLError as error:
        raise InputError(_explain(error, text, source)) from None
    documents = [node for node in documents if node != Scalar(node.line, "")]
    if len(documents) == 1:
        return documents[0]
    joined = Pairs(1, [])
    for document in documents:
        if not isinstance(document, Pairs):
            raise InputError(f"{source}, line {document.line}: one of several documents; remove the '---'.")
        joined.pairs.extend(document.pairs)
    return joined


def _explain(error: yaml.YAMLError, text: str, source: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{source} holds a control character; save it as plain UTF-8 text."
    line = error.problem_mark.line
    nearby = "".join(text.split("\n", line + 1)[max(line - 1, 0) : line + 1])
    fix = "check the indentation, brackets and quotes up to there"
    if "\t" in nearby or "\N{NO-BREAK SPACE}" in nearby:
        fix = "use plain spaces, not tabs or no-break spaces"
    return f"{source}, line {line + 1}: not valid YAML ({error.problem}); {fix}."


class _TreeBuilder:
    """Builds from the parser's events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, text: str, source: str) -> None:
        self._events: Iterator[yaml.Event] = yaml.parse(text, Loader=_LOADER)
        self._source = source
        self._values = itertools.count(1)

    def children(self, depth: int) -> list[Node]:
        nodes = []
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                break
            if isinstance(event, yaml.NodeEvent):
                nodes.append(self._node(event, depth))
        return nodes

    def _node(self, event: yaml.NodeEvent, depth: int) -> Node:
        line = event.start_mark.line + 1 if event.start_mark else 1
        if next(self._values) > limits.YAML_VALUES:
            raise self._error(line, f"over the limit of {limits.YAML_VALUES:,} values; shorten the file")
        if isinstance(event, yaml.AliasEvent):
            raise self._error(line, f"the alias *{event.anchor} is not supported; write its value out")
        if isinstance(event, yaml.ScalarEvent):
            return self._scalar(event, line)
        if depth == limits.YAML_NESTING:
            raise self._error(line, f"nested over the limit of {limits.YAML_NESTING} levels; flatten it")
        children = self.children(depth + 1)
        if isinstance(event, yaml.SequenceStartEvent):
            return Items(line, children)
        keys = [key for key in children[::2] if isinstance(key, Scalar)]
        if 2 * len(keys) != len(children):
            raise self._error(line, "a list or a mapping is used as a key; write a name before the colon")
        return Pairs(line, list(zip(keys, children[1::2], strict=True)))

    def _scalar(self, event: yaml.ScalarEvent, line: int) -> Scalar:
        if UNREADABLE in event.value:
            raise self._error(line, f"{brief(event.value)} is in an unknown encoding; save the file as UTF-8")
        return Scalar(line, event.value, event.style in ("'", '"') or event.tag == "tag:yaml.org,2002:str")

    def _error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self._source}, line {line}: {problem}.")
