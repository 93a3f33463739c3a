"""What the launch files share: their arguments, and how those become a node."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from estimator_nodes.core.settings.parameter_files import ParameterFile, value_text
from estimator_nodes.files.inputs import user_path
from estimator_nodes.nodes.substitutions import expanded

PACKAGE = "estimator_nodes"
Values = Mapping[str, str]

# name: (default, description)
_ARGUMENTS = {
    "namespace": ("", "The namespace of the nodes."),
    "use_sim_time": ("false", "Follow /clock, as in a simulation."),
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
        parameters=[*filter(None, parameters), _clock(values)],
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
    return {"use_sim_time": is_true(values.get("use_sim_time", "false"))}


def _rviz(values: Values) -> Node:
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace_of(values) or None,
        arguments=["-d", config("estimator.rviz")],
        parameters=[_clock(values)],
    )
