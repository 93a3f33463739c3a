"""Several nodes in one process, which then share one Python and one set of kernels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from rclpy.logging import get_logger

from estimator_nodes.assembly import stack
from estimator_nodes.assembly.node import Node, check_wiring
from estimator_nodes.assembly.programs import Program, program_of
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.errors import InputError
from estimator_nodes.nodes.arguments import Arguments
from estimator_nodes.nodes.lifecycle import node_for
from estimator_nodes.nodes.node import EngineNode

_USAGE = "stack_node [NAME ...] --ros-args --params-file FILE"
_LONERS = {"mapping", "simulator", "tour"}


def stack_of(arguments: Arguments) -> list[EngineNode]:
    """The nodes that are named, or else all of ours in the file. One that cannot start is left out."""
    arguments, nodes = arguments.shared(), []
    for program in _programs(arguments):
        with _or_left_out(program):
            nodes.append(node_for(program, arguments))
    return nodes


def those_that_can_start(candidates: Sequence[EngineNode]) -> list[EngineNode]:
    nodes = []
    for node in candidates:
        with _or_left_out(node.program):
            node.check()
            nodes.append(node)
        if node not in nodes:
            node.stop()
            node.destroy_node()
    if not nodes:
        raise InputError("None of the nodes can start.")
    for node in nodes:
        node.follows = [other for other in nodes if _comes_before(other, node)]
    try:
        check_wiring([_wired(node) for node in nodes])
    except InputError as error:
        get_logger("stack_node").error(str(error))
    return nodes


def _programs(arguments: Arguments) -> list[Program]:
    if not arguments.sources or any(word.startswith("-") for word in arguments.own_words):
        raise InputError(f"The nodes come from a parameter file; write {_USAGE}.")
    if arguments.remapped("__node") or arguments.remapped("__name"):
        raise InputError("__node would give all the nodes one name; leave it out, or write OLD:__node:=NEW.")
    file = arguments.merged()
    wanted = arguments.own_words or stack.our_nodes(arguments.merged(files_only=True))
    if not wanted:
        raise InputError(f"{file.path} has no node that is plainly ours; name them, as in {_USAGE}.")
    names = dict(_names(name, arguments) for name in wanted)
    if unreached := arguments.unreached(list(names)):
        raise InputError(f"-p {unreached[0]}: names no node that runs; they are {', '.join(names)}.")
    kinds = {name: stack.implied_kind(name, file.values_for(key)) for name, key in names.items()}
    return [replace(program_of(kind), names=(name,)) for name, kind in kinds.items()]


def _names(wanted: str, arguments: Arguments) -> tuple[str, str]:
    """The node's full name, and the one under which the parameters speak of it."""
    last, namespace = wanted.rpartition("/")[2], arguments.remapped("__ns")
    if _LONERS & set(last.split("_")):
        raise InputError(f"{wanted} cannot join a stack; start it with its own executable.")
    name, files = f"{(namespace or '').rstrip('/')}/{last}", arguments.merged(files_only=True)
    if namespace and any(not key.endswith("*") for key in arguments.merged().keys_matching(name)):
        return name, name
    is_in_files = any(key.rpartition("/")[2] == last for key in files.node_keys)
    found = stack.find_node(files if is_in_files else arguments.merged(), wanted, namespaced=False)
    return name if namespace else found, found


@contextmanager
def _or_left_out(program: Program) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else f"{error!r}. This is a bug of ours."
        get_logger("stack_node").error(f"{program.names[0]} is left out. {reason}")


def _comes_before(one: EngineNode, other: EngineNode) -> bool:
    """Nodes on different clocks have no cycles in common."""
    turns = [stack.turn_of(node.program.variant, node.settings) for node in (one, other)]
    return turns[0] < turns[1] and one.get_clock().ros_time_is_active == other.get_clock().ros_time_is_active


def _wired(node: EngineNode) -> Node[Engine]:
    engine = node.engine
    resolved = {
        topic: node.resolve_topic_name(topic) for topic in (*engine.subscriptions, *engine.publications)
    }
    return Node(engine, node.get_fully_qualified_name(), resolved)
