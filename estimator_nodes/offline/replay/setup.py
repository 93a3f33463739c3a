"""From what the user typed to configured nodes."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from estimator_nodes.assembly import stack
from estimator_nodes.assembly.node import Node, meant_for
from estimator_nodes.assembly.programs import NAVSAT, program_of
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.core.settings.loading import Loaded, load
from estimator_nodes.core.settings.parameter_files import MergedFiles, ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.offline.replay.driver import PERFECT, LinkQuality
from estimator_nodes.offline.replay.selection import Mount

_NAMESPACE = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
_ABOUT_THE_MAP = re.compile(r"map_file|landmarks_file|set_initial_pose|initial_pose\..*")


@dataclass(frozen=True)
class Configuration:
    """The checked settings of one node."""

    node: str  # its full name, but for `namespace`
    namespace: str  # as given with --namespace, less its first slash
    kind: str
    values: Mapping[str, Any]  # what the user gave
    settings: Any
    notices: Sequence[str]
    idle: Collection[str]

    @property
    def name(self) -> str:
        return f"/{self.namespace}{self.node}" if self.namespace else self.node

    @property
    def is_estimator(self) -> bool:
        return self.kind != NAVSAT

    @property
    def is_on_map(self) -> bool:
        return stack.is_on_map(self.kind, self.settings)


@dataclass(frozen=True)
class Setup:
    """Which nodes to run, and how they are connected. Plain data, so it can go to another process.

    The key of an override or a remapping may start with `NODE:`, for that node alone.
    """

    params: ParameterFile | None = None
    nodes: Sequence[str] = ()
    kind: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    namespaces: Sequence[str] = ()
    remappings: Mapping[str, str] = field(default_factory=dict)
    mounts: Sequence[Mount] = ()
    link: LinkQuality = PERFECT

    @property
    def is_stack(self) -> bool:
        return len(self.nodes) > 1

    @property
    def has_folders(self) -> bool:
        return self.is_stack or bool(self.namespaces)

    def overriding(self, values: Mapping[str, Any]) -> "Setup":
        return replace(self, overrides={**self.overrides, **values})

    def folder_of(self, configuration: Configuration) -> str:
        """Where its results go, within those of the replay."""
        return configuration.name[1:] if self.is_stack else configuration.namespace

    def configure(self) -> list[Configuration]:
        """Robot by robot, each one's nodes in the order in which they run."""
        if self.kind not in (None, *KINDS):
            raise InputError(f"--filter {self.kind} is unknown; choose from {', '.join(KINDS)}.")
        file = self.params or ParameterFile(Path("parameters"), {})
        names = self._names_in(file)
        self._check_addresses(names)
        configurations = [
            each for namespace in self._checked_namespaces() for each in self._stack(file, namespace, names)
        ]
        names += [each.name for each in configurations]
        idle = file.idle_for(names) if isinstance(file, MergedFiles) else []
        return [replace(each, notices=[*each.notices, *idle]) for each in configurations]

    def build(self, configuration: Configuration, recorded: Collection[str] = ()) -> Node[Engine]:
        """A robot that keeps its own TF topics in its namespace, as under Nav2, is given those."""
        name, remappings = configuration.name, meant_for(configuration.node, self.remappings)
        own = {topic: name.rpartition("/")[0] + topic for topic in ("/tf", "/tf_static")}
        implied = {old: new for old, new in own.items() if new in recorded and old not in remappings}
        engine = program_of(configuration.kind).build(configuration.settings, name)
        return Node(engine, name, remappings | implied, configuration.namespace)

    def _names_in(self, file: ParameterFile) -> list[str]:
        if not self.params:
            implied = f"{self.kind or stack.implied_kind('', self.overrides)}_node"
            return ["/" + name.strip("/") for name in self.nodes or [implied]]
        names = [stack.find_node(file, name, bool(self.namespaces)) for name in self.nodes]
        return names or [stack.only_estimator(file, self.kind, bool(self.namespaces))]

    def _check_addresses(self, names: Sequence[str]) -> None:
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"--node {repeated[0]} is given twice; give each node once.")
        for flag, given in (("-p", self.overrides), ("--remap", self.remappings)):
            for key in given:
                if not any(meant_for(name, {key: None}) for name in names):
                    raise InputError(f"{flag} {key} names no node that runs; they are {', '.join(names)}.")

    def _checked_namespaces(self) -> list[str]:
        namespaces = ["/" + namespace.strip("/") for namespace in self.namespaces]
        for namespace in namespaces:
            if not _NAMESPACE.fullmatch(namespace):
                raise InputError(f"--namespace {namespace} is not a ROS name; use letters, digits, _ and /.")
            if namespaces.count(namespace) > 1:
                raise InputError(f"--namespace {namespace} is given twice; give each robot once.")
        return namespaces or [""]

    def _stack(self, file: ParameterFile, namespace: str, names: Sequence[str]) -> list[Configuration]:
        """An override goes to the nodes that have a use for it. If none has, they all say so."""
        tried = [self._configuration(file, namespace, name, self.overrides) for name in names]
        tried.sort(key=lambda each: (stack.turn_of(each.kind, each.settings), each.node))
        if not self.is_stack:
            return tried
        if self.kind and self.kind not in (each.kind for each in tried):
            raise InputError(
                f"--filter {self.kind} can stand in for none of {', '.join(names)}; leave it out."
            )
        given: dict[str, dict[str, Any]] = {name: {} for name in names}
        for key, value in self.overrides.items():
            for each in [each for each in tried if _takes(each, key)] or tried:
                given[each.node][key] = value
        return [self._configuration(file, namespace, each.node, given[each.node]) for each in tried]

    def _configuration(
        self, file: ParameterFile, namespace: str, name: str, overrides: Mapping[str, Any]
    ) -> Configuration:
        given = meant_for(name, overrides)

        def origin(key: str) -> str:
            return "The command line: " if key in given or not self.params else file.origin(name, key)

        values = stack.values_in_namespace(file, namespace, name) | given
        for key in ("pose_file", "initialize_at_saved_pose"):
            values.pop(key, None)  # the robot's own memory, which a replay must neither use nor overwrite
        kind = self._kind_for(stack.implied_kind(name, values))
        program = program_of(kind)
        loaded: Loaded[Any] = load(program.settings, values, origin, program.variant)
        return Configuration(name, namespace[1:], kind, values, loaded.settings, loaded.notices, loaded.idle)

    def _kind_for(self, implied: str) -> str:
        """In a stack, --filter replaces those of its own family."""
        is_kin = (self.kind in GAUSSIAN) == (implied in GAUSSIAN) or not self.is_stack
        return self.kind if self.kind and is_kin and implied != NAVSAT else implied


def _takes(configuration: Configuration, key: str) -> bool:
    return key not in configuration.idle and (configuration.is_on_map or not _ABOUT_THE_MAP.fullmatch(key))
