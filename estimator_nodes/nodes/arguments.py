"""The parameters on a node's command line.

We read them ourselves and hide them from ROS. That way a file means the same to a node as to a replay,
and a mistake is reported with the file that it is in.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from estimator_nodes.core.settings.parameter_files import ParameterFile, merged_blocks, parse_value
from estimator_nodes.errors import InputError

_COMMAND_LINE = Path("command line")


@dataclass
class Arguments:
    for_ros: list[str] = field(default_factory=list)
    sources: list[ParameterFile] = field(default_factory=list)  # of two that set a key, the later wins
    is_shared: bool = False  # by the nodes of a stack, so that some of it is for the others

    @classmethod
    def parse(cls, words: Sequence[str]) -> "Arguments":
        arguments, remaining, ros_reads_it = cls(), iter(words), False
        for word in remaining:
            ros_reads_it = word == "--ros-args" or (ros_reads_it and word != "--")
            if word not in ("--params-file", "-p", "--param"):
                arguments.for_ros.append(word)
            elif not ros_reads_it:
                raise InputError(f"{word} belongs after --ros-args, as in `--ros-args {word} ...`.")
            else:
                read = ParameterFile.read if word == "--params-file" else _assignment
                arguments.sources.append(read(_operand(word, remaining)))
        return arguments

    @property
    def own_words(self) -> list[str]:
        """Those between the executable and ROS's."""
        return list(takewhile("--ros-args".__ne__, self.for_ros[1:]))

    def remapped(self, special: str) -> str | None:
        """What replaces every node's `__ns` or `__node`."""
        return next(
            (word.partition(":=")[2] for word in self.for_ros if word.startswith(f"{special}:=")), None
        )

    def shared(self) -> "Arguments":
        """For a stack, where `-p NODE:` reaches the node of that name in any namespace, as in a replay."""

        def in_any_namespace(source: ParameterFile) -> ParameterFile:
            blocks = {
                key if key.startswith("/") else f"/**/{key}": each for key, each in source.blocks.items()
            }
            return replace(source, blocks=blocks) if source.path == _COMMAND_LINE else source

        return Arguments(self.for_ros, [*map(in_any_namespace, self.sources)], is_shared=True)

    def merged(self, files_only: bool = False) -> ParameterFile:
        """The sources as one, under the first file's name."""
        files = [source for source in self.sources if source.path != _COMMAND_LINE]
        blocks = merged_blocks(files if files_only else self.sources)
        return ParameterFile(files[0].path if files else _COMMAND_LINE, blocks)

    def unreached(self, nodes: Sequence[str]) -> list[str]:
        """The NODE of each `-p NODE:` that is none of these."""
        assignments = (source for source in self.sources if source.path == _COMMAND_LINE)
        idle = (source for source in assignments if not any(map(source.keys_matching, nodes)))
        return [source.node_keys[0].removeprefix("/**/") for source in idle]

    def meant_for(self, node: str) -> "Arguments":
        """In a stack, a file may be for the others, as long as this node has a block of its own somewhere."""
        if not self.is_shared:
            return self
        has_block = any(not key.endswith("*") for key in self.merged().keys_matching(node))
        kept = (
            each
            for each in self.sources
            if each.keys_matching(node) or not (has_block or each.path == _COMMAND_LINE)
        )
        return replace(self, sources=list(kept))

    def choose_name(self, names: Sequence[str]) -> str:
        """The first of these names that a parameter file addresses, or else simply the first."""
        addressed = {key.rpartition("/")[2] for source in self.sources for key in source.node_keys}
        return next((name for name in names if name in addressed), names[0])

    def values_for(self, node: str) -> dict[str, Any]:
        return {key: value for source in self.sources for key, value in source.values_for(node).items()}

    def origin(self, node: str, key: str) -> str:
        """Where a key is set, or else where it belongs, as in "robot.yaml: ekf_node."."""
        setting = [source for source in self.sources if key in source.values_for(node)]
        addressing = [source for source in self.sources if source.keys_matching(node)]
        source = next(iter(setting[-1:] + addressing), None)
        if source is None:
            return ""
        return "-p " if source.path == _COMMAND_LINE else source.origin(node, key)

    def misaddressed(self, node: str) -> list[str]:
        """A sentence for each file that says nothing to this node."""
        return [
            f"{source.path} has no parameters for {node}, only for {', '.join(source.node_keys)}; "
            f"make its key `{node}` or `/**`."
            for source in self.sources
            if not source.keys_matching(node)
        ]


def _operand(option: str, remaining: Iterator[str]) -> str:
    operand = next(remaining, None)
    if operand is None:
        raise InputError(f"{option} is the last word on the command line; give its value after it.")
    return operand


def _assignment(text: str) -> ParameterFile:
    """Read `[NODE:]NAME:=VALUE` as a file of one line."""
    target, assigns, value = text.partition(":=")
    node, _, name = target.rpartition(":")
    if not (assigns and name):
        raise InputError(f"-p {text} is not an assignment; write -p NAME:=VALUE.")
    return ParameterFile(_COMMAND_LINE, {node or "/**": {name: parse_value(value)}})
