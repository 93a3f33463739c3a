"""What the launch files share: their arguments, and how those become a node."""

import math
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.frontend.parse_substitution import parse_substitution
from launch.utilities import perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from estimator_nodes.core.settings.parameter_files import ParameterFile, value_text
from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import user_path

PACKAGE = "estimator_nodes"
Values = Mapping[str, str]

# name: (default, description)
_ARGUMENTS = {
    "namespace": ("", "The namespace of the nodes."),
    "use_sim_time": (
        "",
        "Follow /clock, as in a simulation. By default, as the parameter file says.",
    ),
    "map": ("", "A map_server YAML file. Without one, the map comes from its topic."),
    "landmarks": ("", "A CSV or YAML file of landmark positions."),
    "rviz": ("false", "Also start RViz."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
}
_FILE_PARAMETERS = {"map": "map_file", "landmarks": "landmarks_file"}


class Member(NamedTuple):
    """One node of a stack."""

    program: str
    name: str
    parameters: Sequence[Any]  # dicts, and at most one file; the later wins


def config(name: str) -> str:
    return str(get_package_share_path(PACKAGE) / "config" / name)


def describe(
    actions: Callable[[Values], Sequence[Any]],
    params_file: str,
    without: Sequence[str] = (),
    **own: tuple[str | None, str],
) -> LaunchDescription:
    """Declare the usual arguments and a file's `own`, and make the actions once their values are known."""
    usual = {"params_file": (params_file, "A ROS parameter file."), **_ARGUMENTS}
    arguments = {name: each for name, each in (usual | own).items() if name not in without}

    def start(context: LaunchContext) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in arguments}
        if "params_file" in values:
            values["params_file"] = expanded(values["params_file"], context)
        return [*actions(values), *([_rviz(values)] if is_true(values["rviz"]) else [])]

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def single_node(name: str, without: Sequence[str] = ()) -> LaunchDescription:
    """The whole of a launch file for NAME_node, with config/NAME.yaml."""
    return describe(lambda values: [node(name, values)], config(f"{name}.yaml"), without)


def node(program: str, values: Values, parameters: Sequence[Any] | None = None, **options: Any) -> Node:
    """PROGRAM_node. Unless `options` name it, it takes the name that its parameter file uses."""
    files = {
        parameter: ParameterValue(str(user_path(values[argument])), value_type=str)
        for argument, parameter in _FILE_PARAMETERS.items()
        if values.get(argument)
    }
    if parameters is None:
        parameters = [existing(values["params_file"])]
    return any_node(PACKAGE, f"{program}_node", values, [*parameters, files], **options)


def together(members: Sequence[Member], values: Values, **options: Any) -> list[Node]:
    """In one process if `use_composition` says so, and otherwise each in its own."""
    if not is_true(values["use_composition"]):
        return [
            any_node(PACKAGE, f"{each.program}_node", values, each.parameters, name=each.name, **options)
            for each in members
        ]
    before: list[str] = []
    after: list[str] = []
    for _, name, parameters in members:
        place = next((index for index, each in enumerate(parameters) if isinstance(each, str)), 0)
        before += _assignments(name, parameters[:place])
        after += _assignments(name, parameters[place:])
    files = {file for each in members for file in each.parameters if isinstance(file, str)}
    words = [*before, *(word for file in files for word in ("--params-file", file)), *after]
    names = [each.name for each in members]
    return [any_node(PACKAGE, "stack_node", values, [], words, arguments=names, **options)]


def values_of(name: str, file: ParameterFile, namespace: str) -> dict[str, Any]:
    """Nav2's files leave the namespace out of their keys."""
    return file.values_for(f"/{name}") | file.values_for(f"{namespace}/{name}")


def parameters_for(name: str, file: ParameterFile, namespace: str) -> str | dict[str, Any]:
    """The file itself if the node finds its block there, so that a mistake is reported with its place."""
    values, found = values_of(name, file, namespace), file.values_for(f"{namespace}/{name}")
    return str(file.path) if found and found == values else values


def _assignments(name: str, parameters: Sequence[Any]) -> list[str]:
    values = {key: value for each in parameters if isinstance(each, Mapping) for key, value in each.items()}
    return [
        word for key, value in values.items() for word in ("-p", f"/**/{name}:{key}:={value_text(value)}")
    ]


def any_node(
    package: str,
    executable: str,
    values: Values,
    parameters: Sequence[Any],
    words: Sequence[str] = (),
    **options: Any,
) -> Node:
    """A node of any package, with the launch's namespace, clock and log level."""
    return Node(
        package=package,
        executable=executable,
        namespace=namespace_of(values) or None,
        parameters=[*filter(None, [*parameters, _clock(values)])],
        ros_arguments=["--log-level", values["log_level"], *words],
        output="screen",
        **options,
    )


def is_installed(package: str) -> bool:
    return package in get_packages_with_prefixes()


def existing(params_file: str) -> str:
    """launch would only warn of a missing file, and start the node without it."""
    path = user_path(params_file)
    if not path.is_file():
        raise FileNotFoundError(f"params_file:={params_file} does not exist; give a ROS parameter file.")
    return str(path)


def namespace_of(values: Values) -> str:
    """It is absolute, so that a parent launch file that pushes the same one does not double it."""
    return f"/{values['namespace'].strip('/')}".rstrip("/")


def is_true(value: str) -> bool:
    if value.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"'{value}' is given for a switch; write true or false.")
    return value.lower() in ("true", "1")


def _clock(values: Values) -> dict[str, bool]:
    """A launch file that lacks the argument starts the clock's own source."""
    given = values.get("use_sim_time", "false")
    return {"use_sim_time": is_true(given)} if given else {}


def _rviz(values: Values) -> Node:
    blocks = ParameterFile.read(values["params_file"]).blocks.values() if values["params_file"] else ()
    is_simulated = any(block.get("use_sim_time") is True for block in blocks)
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace_of(values) or None,
        arguments=["-d", config("estimator.rviz")],
        parameters=[{"use_sim_time": is_simulated} | _clock(values)],
    )


def expanded(params_file: str, context: LaunchContext) -> str:
    """A copy in which `$(env HOME)` and the like are expanded, or the file itself if it has none."""
    text = _without_comments(user_path(params_file))
    if "$(" not in text:
        return params_file
    try:
        text = perform_substitutions(context, parse_substitution(text))
    except Exception as error:  # each kind of substitution fails in a way of its own
        unwrapped = getattr(error, "orig_exc", error)  # the parser wraps that of an unknown kind
        cause = str(unwrapped).strip("\"'").splitlines()[0]
        raise InputError(f"{params_file} has a $(...) that cannot be expanded: {cause}") from None
    copy = Path(tempfile.mkdtemp(dir=_copies().name), Path(params_file).name)
    copy.write_text(text, "utf-8")
    return str(copy)


def _without_comments(path: Path) -> str:
    try:
        tree = yaml.compose(path.read_bytes())
        return str(yaml.serialize(tree, width=math.inf, allow_unicode=True)) if tree else ""
    except (OSError, yaml.YAMLError, RecursionError):
        return ""  # whoever reads the file next says what is wrong with it


@cache
def _copies() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="expanded_")  # lasts as long as the launch
