"""The life of a node's process, from its command line to a clean exit."""

import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from estimator_nodes.assembly.programs import Program
from estimator_nodes.errors import InputError
from estimator_nodes.nodes.arguments import Arguments
from estimator_nodes.nodes.footprint import release_compiler
from estimator_nodes.nodes.lifecycle import node_for
from estimator_nodes.nodes.node import EngineNode
from estimator_nodes.system import distributions
from estimator_nodes.system.signals import StopSignals

_SIGNAL_DELAY = 0.5  # s


def run(program: Program | None, signals: StopSignals) -> None:
    """With no program, the parameters say which nodes there are."""
    arguments = Arguments.parse(sys.argv)
    with _ros(arguments.for_ros), ExitStack() as cleanup:
        nodes = [node_for(program, arguments)] if program else _stack(arguments)
        for node in nodes:
            cleanup.callback(node.destroy_node)
            cleanup.callback(node.stop)
        for node in nodes:
            node.start()
        _spin_until_signalled(nodes, signals)


def _stack(arguments: Arguments) -> list[EngineNode]:
    from estimator_nodes.nodes.stack import stack_of  # it loads every sensor, which a lone node may not need

    return stack_of(arguments)


@contextmanager
def _ros(words: list[str]) -> Iterator[None]:
    if not _can_write_logs():
        words = [*words, "--ros-args", "--disable-external-lib-logs"]
    try:
        # rclpy's own handlers would shut DDS down before the node has said goodbye.
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS refuses to start: {' '.join(str(error).split())}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def _can_write_logs() -> bool:
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = Path(os.environ.get("ROS_LOG_DIR") or f"{home}/log").expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _spin_until_signalled(nodes: Sequence[EngineNode], signals: StopSignals) -> None:
    signals.may_interrupt = False
    executor = distributions.cheapest_executor()
    gc.freeze()  # or each full collection, and the exit, would go through all that numba has loaded
    release_compiler()
    for node in nodes:
        executor.add_node(node)
        node.get_logger().info("Started.")
    while not signals.have_come:
        # A plain `spin` would not notice the flag, and in some builds of EventsExecutor it hangs.
        executor.spin_until_future_complete(rclpy.Future(), timeout_sec=_SIGNAL_DELAY)
    for node in nodes:
        executor.remove_node(node)
