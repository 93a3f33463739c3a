"""The executables: `ekf` is `ekf_node`, and so on."""

from functools import partial

from estimator_nodes.nodes.main import executable
from estimator_nodes.nodes.program import Program


def _estimator(kind: str, *other_names: str, has_lifecycle: bool = False) -> Program:
    """`other_names` are those of the nodes that this one replaces, so that their files work unchanged."""
    from estimator_nodes.assembly.engine import build_engine
    from estimator_nodes.assembly.settings import EstimatorSettings
    from estimator_nodes.assembly.warm_up import warm_up

    names, build = (f"{kind}_node", *other_names), partial(build_engine, kind)
    return Program(names, EstimatorSettings, build, kind, partial(warm_up, kind), has_lifecycle)


@executable
def ekf() -> Program:
    return _estimator("ekf", "ekf_filter_node")


@executable
def eif() -> Program:
    return _estimator("eif", "ekf_filter_node", "ukf_filter_node")


@executable
def ukf() -> Program:
    return _estimator("ukf", "ukf_filter_node", "ekf_filter_node")


@executable
def pf() -> Program:
    return _estimator("pf", "amcl", has_lifecycle=True)


@executable
def histogram() -> Program:
    return _estimator("histogram")


@executable
def mapping() -> Program:
    from estimator_nodes.assembly.warm_up import warm_up_mapping
    from estimator_nodes.sensors.lidar.mapping.engine import MappingEngine
    from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings

    return Program(("mapping_node",), MappingSettings, MappingEngine, warm_up=lambda _: warm_up_mapping())


@executable
def navsat_transform() -> Program:
    from estimator_nodes.sensors.gnss.navsat.engine import NavsatEngine
    from estimator_nodes.sensors.gnss.navsat.parameters import NavsatSettings

    return Program(("navsat_transform_node", "navsat_transform"), NavsatSettings, NavsatEngine)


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
