"""The executables: `ekf` is `ekf_node`, and so on."""

from estimator_nodes.assembly.programs import NAVSAT, Program, program_of
from estimator_nodes.nodes.main import executable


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
def simulator() -> Program:
    from estimator_nodes.simulation.engine import SimulatorEngine
    from estimator_nodes.simulation.parameters import SimulatorSettings

    return Program(("simulator_node",), SimulatorSettings, lambda settings, _: SimulatorEngine(settings))


@executable
def tour() -> Program:
    from estimator_nodes.simulation.parameters import TourSettings
    from estimator_nodes.simulation.tour import TourEngine

    return Program(("tour_node",), TourSettings, lambda settings, _: TourEngine(settings))
