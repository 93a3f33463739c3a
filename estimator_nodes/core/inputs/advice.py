"""Naming the parameters that have no effect together, and the variables that nothing measures."""

from collections.abc import Iterator, Sequence
from typing import Any

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.restart import UNMEASURED
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import FusedInput
from estimator_nodes.core.settings.loading import declarations
from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION, INERTIAL, PLANAR
from estimator_nodes.models.vectors import KINEMATIC, VELOCITY

_SETTLING = 5 * SECOND


def connect(engine: EstimatorEngine) -> None:
    settings, fusion = engine.settings, engine.settings.fusion
    name_unused(engine, settings.planar, (PLANAR,))
    name_unused(engine, fusion.constant_acceleration, (CONSTANT_ACCELERATION,))
    name_unused(engine, fusion.spatial, (CONSTANT_ACCELERATION, INERTIAL))
    for problem in _unused_by_the_inputs(settings):
        advise(engine, problem)
    if settings.robot.motion_model == CONSTANT_ACCELERATION:
        engine.each_cycle.append(_ObservationCheck(engine).output)
        if fusion.constant_acceleration.control.use_control and not any(settings.robot.steered):
            advise(
                engine, "use_control has no effect: control_config names no axis that an IMU does not measure"
            )


def advise(engine: EstimatorEngine, problem: str) -> None:
    engine.monitor.warn(problem, f"{problem}.")


def name_unused(engine: EstimatorEngine, group: Any, models: Sequence[str], prefix: str = "") -> None:
    """For a group of parameters that only these motion models read."""
    if (model := engine.settings.robot.motion_model) not in models:
        for known in declarations(group, prefix=prefix):
            if known.value != known.default:
                advise(engine, f"{known.name} has no effect: motion_model is {model}, not {models[0]}")


def _unused_by_the_inputs(settings: CoreSettings) -> Iterator[str]:
    for source in settings.inputs(FusedInput):
        drives = source.drives == settings.robot.motion_model == INERTIAL
        if lacking := [name for name in source.chosen or () if name not in source.offers]:
            yield f"{source.name}_config selects {', '.join(lacking)}, which its messages do not hold"
        if not source.fused and not drives:
            yield f"{source.name} has no effect: it is to fuse nothing"
        if getattr(source, "differential", False) and getattr(source, "relative", False):
            yield f"{source.name}_relative has no effect: {source.name}_differential wins"


class _ObservationCheck:
    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine = engine
        self._due: float | None = None
        settings = engine.settings
        self._implied = {"y", "z"} if settings.robot.keeps_to_x else set()
        self._implied.update(["yaw"] * settings.robot.is_on_earth)
        self._implied.update(*(source.bounds for source in settings.robot.inputs))

    def output(self, estimate: Estimate | None, now: int) -> tuple[()]:
        if estimate and self._due is None:
            self._due = now + _SETTLING
        elif self._due is not None and now > self._due:
            self._due = float("inf")
            self._check()
        return ()

    def _check(self) -> None:
        unmeasured = UNMEASURED.get(self._engine.estimator.state)
        pairs = zip(KINEMATIC[:VELOCITY], KINEMATIC[VELOCITY:], strict=False)
        if names := [name for name, rate in pairs if {name, rate} <= unmeasured - self._implied]:
            self._engine.monitor.warn(
                "unobserved",
                f"Nothing measures {', '.join(names)} or their rates, so their variances keep growing; "
                "fuse them, or for a robot on a floor set two_d_mode and fuse vy.",
            )
