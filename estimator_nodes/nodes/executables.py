"""The executables. Each imports only its own engine, and only once the process is set up for it."""

import importlib.util
import os
import signal
import sys
from collections.abc import Callable
from functools import partial, wraps

from estimator_nodes.errors import InputError

# The matrices are too small to share out, and idle threads would spin on a robot's processor.
_QUIET_THREADS = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}


def executable(main: Callable[[], None]) -> Callable[[], None]:
    @wraps(main)
    def run() -> None:
        for name, value in _QUIET_THREADS.items():
            os.environ.setdefault(name, value)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if not importlib.util.find_spec("rclpy"):
            sys.exit("A node needs ROS 2; source it first, as in `source /opt/ros/jazzy/setup.bash`.")
        try:
            main()
        except InputError as error:
            sys.exit(str(error))
        except KeyboardInterrupt:
            pass  # during start-up, when there is nothing to save

    return run


def _estimator(kind: str, *other_names: str, managed: bool = False) -> None:
    """`other_names` are those of the nodes that this one replaces, so that their files work unchanged."""
    from estimator_nodes.messages.assemble import build_engine
    from estimator_nodes.nodes.lifecycle import ManagedNode
    from estimator_nodes.nodes.node import EngineNode
    from estimator_nodes.nodes.process import run
    from estimator_nodes.nodes.program import Program
    from estimator_nodes.settings.estimator import EstimatorSettings
    from estimator_nodes.simulation.rehearsal import rehearse

    names = (f"{kind}_node", *other_names)
    program = Program(names, EstimatorSettings, partial(build_engine, kind), kind, partial(rehearse, kind))
    run(program, ManagedNode if managed else EngineNode)


@executable
def ekf() -> None:
    _estimator("ekf", "ekf_filter_node")


@executable
def eif() -> None:
    _estimator("eif", "ekf_filter_node", "ukf_filter_node")


@executable
def ukf() -> None:
    _estimator("ukf", "ukf_filter_node", "ekf_filter_node")


@executable
def pf() -> None:
    _estimator("pf", "amcl", managed=True)


@executable
def histogram() -> None:
    _estimator("histogram")


@executable
def simulator() -> None:
    from estimator_nodes.nodes.process import run
    from estimator_nodes.nodes.program import Program
    from estimator_nodes.settings.simulator import SimulatorSettings
    from estimator_nodes.simulation.engine import SimulatorEngine

    run(Program(("simulator_node",), SimulatorSettings, lambda settings, name: SimulatorEngine(settings)))


@executable
def tour() -> None:
    from estimator_nodes.nodes.process import run
    from estimator_nodes.nodes.program import Program
    from estimator_nodes.settings.tour import TourSettings
    from estimator_nodes.simulation.tour import TourEngine

    run(Program(("tour_node",), TourSettings, lambda settings, name: TourEngine(settings)))
