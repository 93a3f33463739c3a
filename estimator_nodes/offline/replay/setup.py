"""From what the user typed to configured estimators."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings, implied_kind
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.offline.replay.link import PERFECT, LinkQuality
from estimator_nodes.offline.replay.node import Node
from estimator_nodes.offline.replay.parameters import choose_node, values_in_namespace
from estimator_nodes.offline.replay.selection import Mount

_NAMESPACE = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)


@dataclass(frozen=True)
class Configuration:
    """The checked settings of one estimator."""

    name: str
    namespace: str  # as given with --namespace, less its first slash
    kind: str
    values: Mapping[str, Any]  # what the user gave
    settings: EstimatorSettings
    notices: Sequence[str]


@dataclass(frozen=True)
class Setup:
    """Which estimators to run, and how they are connected. Plain data, so it can go to another process."""

    params: Path | None = None
    node: str | None = None
    kind: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    namespaces: Sequence[str] = ()
    remappings: Mapping[str, str] = field(default_factory=dict)
    mounts: Sequence[Mount] = ()
    link: LinkQuality = PERFECT

    def overriding(self, values: Mapping[str, Any]) -> "Setup":
        return replace(self, overrides={**self.overrides, **values})

    def portable(self) -> "Setup":
        """For a worker whose working directory is another."""
        return replace(self, params=self.params and self.params.absolute())

    def configure(self) -> list[Configuration]:
        if self.kind not in (None, *KINDS):
            raise InputError(f"--filter {self.kind} is unknown; choose from {', '.join(KINDS)}.")
        if self.params:
            file = ParameterFile.read(self.params)
            name = choose_node(file, self.node, self.kind, bool(self.namespaces))
        else:
            file = ParameterFile(Path("parameters"), {})
            name = "/" + (self.node or f"{self.kind or implied_kind('', self.overrides)}_node").strip("/")
        return [self._configuration(file, namespace, name) for namespace in self._checked_namespaces()]

    def build(self, configuration: Configuration, recorded: Collection[str] = ()) -> Node[EstimatorEngine]:
        """A robot that keeps its own TF topics in its namespace, as under Nav2, is given those."""
        name = configuration.name
        own = {topic: name.rpartition("/")[0] + topic for topic in ("/tf", "/tf_static")}
        implied = {old: new for old, new in own.items() if new in recorded and old not in self.remappings}
        engine = build_engine(configuration.kind, configuration.settings, name)
        return Node(engine, name, {**self.remappings, **implied})

    def _checked_namespaces(self) -> list[str]:
        namespaces = ["/" + namespace.strip("/") for namespace in self.namespaces]
        for namespace in namespaces:
            if not _NAMESPACE.fullmatch(namespace):
                raise InputError(f"--namespace {namespace} is not a ROS name; use letters, digits, _ and /.")
            if namespaces.count(namespace) > 1:
                raise InputError(f"--namespace {namespace} is given twice; give each robot once.")
        return namespaces or [""]

    def _configuration(self, file: ParameterFile, namespace: str, name: str) -> Configuration:
        def origin(key: str) -> str:
            return (
                "The command line: " if key in self.overrides or not self.params else file.origin(name, key)
            )

        values = values_in_namespace(file, namespace, name) | dict(self.overrides)
        for key in ("pose_file", "initialize_at_saved_pose"):
            values.pop(key, None)  # the robot's own memory, which a replay must neither use nor overwrite
        kind = self.kind or implied_kind(name.rpartition("/")[2], values)
        loaded = load(EstimatorSettings, values, origin, variant=kind)
        return Configuration(namespace + name, namespace[1:], kind, values, loaded.settings, loaded.notices)
