"""The life of a node's process, from its command line to a clean exit."""

import gc
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from estimator_nodes.assembly.programs import Program
from estimator_nodes.errors import InputError
from estimator_nodes.nodes.arguments import Arguments
from estimator_nodes.nodes.footprint import compile_elsewhere, release_compiler, runs_from_cache
from estimator_nodes.nodes.lifecycle import node_for
from estimator_nodes.nodes.node import EngineNode
from estimator_nodes.system import distributions
from estimator_nodes.system.signals import StopSignals

_SIGNAL_DELAY = 0.5  # s


def run(program: Program | None, signals: StopSignals) -> None:
    """With no program, the parameters say which nodes there are."""
    arguments = Arguments.parse(sys.argv)
    if not program:
        from estimator_nodes.nodes import stack  # it loads every sensor, which a lone node may not need
    with _ros(arguments.for_ros), ExitStack() as cleanup:
        nodes = [node_for(program, arguments)] if program else stack.stack_of(arguments)
        for node in nodes:
            cleanup.callback(node.destroy_node)
            cleanup.callback(node.stop)
        executor = distributions.cheapest_executor()
        if not runs_from_cache(partial(_load_kernels, nodes)):
            _compile_kernels(nodes, executor)
        if program:
            nodes[0].check()
        else:
            nodes = stack.those_that_can_start(nodes)
        for node in nodes:
            node.start()
        signals.may_interrupt = False
        gc.freeze()  # or each full collection, and the exit, would go through all that numba has loaded
        release_compiler()
        for node in nodes:
            node.get_logger().info("Started.")
        _spin(executor, nodes, until=lambda: signals.have_come)


def _load_kernels(nodes: Sequence[EngineNode]) -> None:
    for node in nodes:
        with suppress(Exception):  # its check will name a mistake, and any other kernel loads on first use
            node.load_kernels()


def _compile_kernels(nodes: Sequence[EngineNode], executor: Any) -> None:
    """Meanwhile, a thread answers for the nodes' parameters and lifecycles."""
    nodes[0].get_logger().info(
        "Compiling the kernels, which can take a minute or two; `estimator compile` does it ahead of a start."
    )
    for node in nodes:
        node.open()
    is_done = threading.Event()
    answering = threading.Thread(target=_spin, args=[executor, nodes, is_done.is_set], daemon=True)
    answering.start()
    try:
        compile_elsewhere(partial(_load_kernels, nodes))
        _load_kernels(nodes)
    finally:
        is_done.set()
        answering.join()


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
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            return bool(probe.write(b"The disk may be full."))
    except OSError:
        return False


def _spin(executor: Any, nodes: Sequence[EngineNode], until: Callable[[], bool]) -> None:
    for node in nodes:
        executor.add_node(node)
    while not until():
        # A plain `spin` would not notice the flag, and in some builds of EventsExecutor it hangs.
        executor.spin_until_future_complete(rclpy.Future(), timeout_sec=_SIGNAL_DELAY)
    for node in nodes:
        executor.remove_node(node)
