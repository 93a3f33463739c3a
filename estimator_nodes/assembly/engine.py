"""From settings to a working engine."""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

from estimator_nodes.assembly.settings import completed
from estimator_nodes.core.estimation.dynamics import AddedState, Dynamics
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.estimator import Estimator
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.estimation.planar import PlanarDynamics
from estimator_nodes.core.estimation.spatial import ConstantAccelerationDynamics
from estimator_nodes.core.estimation.start import start_state
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.filtering.choice import FILTERS
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.filtering.world_velocity import WorldVelocityFilter
from estimator_nodes.core.fusion.channels import REACH
from estimator_nodes.core.fusion.rules import review_for
from estimator_nodes.core.inputs import advice, commands, services
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION, INERTIAL, PLANAR
from estimator_nodes.errors import InputError
from estimator_nodes.outputs import belief, diagnostics, pose, saved_pose, tf_edge
from estimator_nodes.sensors import SENSORS

_CORE_INPUTS = (services, commands, advice)
_OUTPUTS = (saved_pose, pose, tf_edge, belief, diagnostics)


def build_engine(kind: str, settings: CoreSettings, name: str) -> EstimatorEngine:
    """`name` is the node's full name."""
    settings = completed(settings, kind)
    engine = EstimatorEngine(name, kind, settings, estimator_for(kind, settings))
    assemble(engine, (*_CORE_INPUTS, *_OUTPUTS))
    return engine


def assemble(engine: EstimatorEngine, parts: Sequence[ModuleType]) -> None:
    """Connect the sensors, and then these parts."""
    settings, name = engine.settings, engine.name
    for sensor in SENSORS:
        sensor.connect(engine)
    if not (
        settings.robot.has_map
        or any(each.offers for each in settings.robot.inputs)
        or settings.planar.command_topic
    ):
        problem = (
            f"{name} has no inputs configured; set odom0, landmarks0 or another, under the key {name} or /**."
        )
        raise InputError(" ".join([problem, *(notice.text for notice in engine.monitor.notices.values())]))
    start_state(engine.estimator.start, settings, engine.searches)
    for part in parts:
        part.connect(engine)
    engine.reset()


def estimator_for(kind: str, settings: CoreSettings) -> Estimator:
    dynamics = _dynamics(kind, settings)
    algorithm = FILTERS[kind](settings, dynamics.space)
    robot, most_matches = settings.robot, settings.gaussian.max_hypotheses
    has_hypotheses = kind in GAUSSIAN and (
        robot.has_fault_model or robot.is_on_earth or robot.holds_rivals or most_matches > 1
    )
    if has_hypotheses:
        is_adrift = robot.is_on_earth and not (robot.measures_speed or robot.keeps_to_x or robot.sees_map)
        is_adrift |= robot.matches_sweeps and robot.motion_model == INERTIAL
        each = WorldVelocityFilter(algorithm) if is_adrift else algorithm
        algorithm = MultiHypothesisFilter(each, dynamics.is_constant, most_matches)
    start = State(algorithm, dynamics, Monitor(), None, dynamics.idle, Status.TRACKING)
    timing, rewinds = settings.timing, settings.timing.smooth_lagged_data
    if rewinds is None:  # off only in set-ups that robot_localization could run, where that is the default
        rewinds = robot.has_map or robot.matches_sweeps or robot.motion_model != CONSTANT_ACCELERATION
    reach = (REACH if robot.is_placed else REACH // 2) if has_hypotheses and robot.has_fault_model else 0
    return Estimator(start, timing, abs(timing.history_length) if rewinds else 0.0, reach, review_for(robot))


def _dynamics(kind: str, settings: CoreSettings) -> Dynamics:
    models: dict[str, Callable[[Any, Sequence[AddedState]], Dynamics]] = {
        PLANAR: PlanarDynamics,
        CONSTANT_ACCELERATION: ConstantAccelerationDynamics,
        **{name: model for sensor in SENSORS for name, model in sensor.dynamics.items()},
    }
    added = [each for sensor in SENSORS for each in sensor.states(settings)] if kind in GAUSSIAN else []
    return models[settings.robot.motion_model](settings, added)
