"""Settings as ROS parameters: declared with their descriptions and ranges, and changed at run time."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from estimator_nodes.core.settings.loading import Declaration
from estimator_nodes.errors import InputError
from estimator_nodes.system import distributions

_LARGEST_INTEGER = 2**63 - 1
_QOS_CHOICES = {
    "history": ("keep_last", "keep_all", "system_default"),
    "reliability": ("reliable", "best_effort", "system_default"),
}


def declare(node: Node, declarations: Iterable[Declaration], apply: Callable[[dict[str, Any]], None]) -> None:
    """`apply` takes later changes, or refuses them with an InputError."""
    declared = {declaration.name: declaration for declaration in declarations}
    node.declare_parameters("", [(name, _value(each), _descriptor(each)) for name, each in declared.items()])

    def with_floats(parameters: list[Parameter]) -> list[Parameter]:
        return [
            _with_floats(each, declared[each.name]) if each.name in declared else each for each in parameters
        ]

    def on_change(parameters: list[Parameter]) -> SetParametersResult:
        try:
            if changes := {each.name: each.value for each in parameters if each.name in declared}:
                apply(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    distributions.before_setting_parameters(node, with_floats)
    node.add_on_set_parameters_callback(on_change)


def set_ros_own(node: Node, values: Mapping[str, Any], origin: Callable[[str], str]) -> None:
    """Hand rclpy the parameters that it reads itself."""
    for name, value in values.items():
        if name == "use_sim_time":
            if not isinstance(value, bool):
                raise InputError(f"{origin(name)}{name} is {value!r}; write true or false.")
            node.set_parameters([Parameter(name, value=value)])
        elif name.startswith("qos_overrides.") and values.get("allow_parameter_qos_overrides", True):
            if problem := _qos_problem(name.rpartition(".")[2], value):
                raise InputError(f"{origin(name)}{name} is {value!r}; {problem}.")
            node.declare_parameter(name, value, ParameterDescriptor(read_only=True))


def _qos_problem(policy: str, value: Any) -> str:
    if policy == "depth":
        return "" if type(value) is int and 0 < value <= 100_000 else "write a whole number from 1 to 100000"
    if policy not in _QOS_CHOICES:
        return "only depth, history and reliability can be overridden, so remove it"
    return "" if value in _QOS_CHOICES[policy] else f"write one of {', '.join(_QOS_CHOICES[policy])}"


def _value(declaration: Declaration) -> Any:
    """ROS has neither tuples nor empty lists."""
    value = declaration.value
    return (list(value) or None) if isinstance(value, tuple) else value


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    descriptor = ParameterDescriptor(
        description=declaration.help + unit,
        additional_constraints=" | ".join(map(str, declaration.choices)),
        read_only=not declaration.dynamic,
        dynamic_typing=_value(declaration) is None,  # else `ros2 param dump` fails on the unset value
    )
    if declaration.range and declaration.type is int:
        low, high = max(declaration.range[0], -_LARGEST_INTEGER), min(declaration.range[1], _LARGEST_INTEGER)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    elif declaration.range and declaration.type is float:
        low, high = declaration.range
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    return descriptor


def _with_floats(parameter: Parameter, declaration: Declaration) -> Parameter:
    """ROS refuses 30 where 30.0 is declared."""
    if parameter.type_ == Parameter.Type.INTEGER and declaration.type is float:
        return Parameter(parameter.name, value=float(parameter.value))
    if parameter.type_ == Parameter.Type.INTEGER_ARRAY and declaration.type == tuple[float, ...]:
        return Parameter(parameter.name, value=[float(entry) for entry in parameter.value])
    return parameter
