"""The executables, of which `ekf` is `ekf_node` and so on, and the `main` that they share."""

import gc
import importlib.util
import os
import sys
from collections.abc import Callable
from functools import wraps

from estimator_nodes.assembly.programs import NAVSAT, Program, program_of
from estimator_nodes.errors import InputError
from estimator_nodes.install import libraries
from estimator_nodes.system.signals import StopSignals

# The matrices are too small to share out, and idle threads would spin on a robot's processor.
_QUIET_THREADS = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}
# Imports make many objects and little garbage, so collecting after every 700 only slows the start.
_FEW_COLLECTIONS = 50_000


def executable(program: Callable[[], Program | None]) -> Callable[[], None]:
    """Make a `main`. The function imports its engine itself, since NumPy reads the environment on import."""

    @wraps(program)
    def main() -> None:
        for name, value in _QUIET_THREADS.items():
            os.environ.setdefault(name, value)
        gc.set_threshold(_FEW_COLLECTIONS)
        signals = StopSignals()
        libraries.require(libraries.FOR_NODES)
        if not importlib.util.find_spec("rclpy"):
            sys.exit("A node needs ROS 2; source it first, as in `source /opt/ros/jazzy/setup.bash`.")
        try:
            from estimator_nodes.nodes.process import run

            run(program(), signals)
        except InputError as error:
            sys.exit(str(error))
        except BaseException:
            if not signals.have_interrupted:  # a library that is cut short may fail in any way
                raise

    return main


@executable
def ekf() -> Program:
    return program_of("ekf")


@executable
def eif() -> Program:
    return program_of("eif")


@executable
def ukf() -> Program:
    return program_of("ukf")


@executable
def pf() -> Program:
    return program_of("pf")


@executable
def histogram() -> Program:
    return program_of("histogram")


@executable
def stack() -> None:
    """Its programs are those that its parameter file names."""


@executable
def mapping() -> Program:
    from estimator_nodes.assembly.warm_up import warm_up_mapping
    from estimator_nodes.sensors.lidar.mapping.engine import MappingEngine
    from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings

    return Program(("mapping_node",), MappingSettings, MappingEngine, warm_up=lambda _: warm_up_mapping())


@executable
def navsat_transform() -> Program:
    return program_of(NAVSAT)


@executable
def imu_filter() -> Program:
    from estimator_nodes.assembly.imu_filter import ImuFilterEngine, ImuFilterSettings
    from estimator_nodes.assembly.warm_up import warm_up

    names = "imu_filter_node", "imu_filter", "imu_filter_madgwick", "imu_filter_madgwick_node"
    return Program(
        names, ImuFilterSettings, ImuFilterEngine, warm_up=lambda given: warm_up("ekf", given.as_ekf)
    )


@executable
def simulator() -> Program:
    from estimator_nodes.simulation.engine import SimulatorEngine
    from estimator_nodes.simulation.parameters import SimulatorSettings

    return Program(("simulator_node",), SimulatorSettings, lambda settings, _: SimulatorEngine(settings))


@executable
def tour() -> Program:
    from estimator_nodes.simulation.parameters import TourSettings
    from estimator_nodes.simulation.tour import TourEngine

    return Program(("tour_node",), TourSettings, lambda settings, _: TourEngine(settings))
