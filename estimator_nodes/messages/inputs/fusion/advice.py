"""Naming the parameters that have no effect together, and the variables that nothing measures."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from estimator_nodes.clock import SECOND
from estimator_nodes.estimators.estimate import Estimate
from estimator_nodes.estimators.fusion.channel import UNMEASURED
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.models.vectors import KINEMATIC, VELOCITY
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.fusion import CONSTANT_ACCELERATION, INERTIAL, PLANAR
from estimator_nodes.settings.loading import declarations

_SETTLING = 5 * SECOND


def connect(engine: EstimatorEngine) -> None:
    for problem in (*_unused_by_the_model(engine.settings), *_unused_by_the_inputs(engine.settings)):
        engine.monitor.warn(problem, f"{problem}.")
    if engine.settings.motion_model == CONSTANT_ACCELERATION:
        engine.chores.append(_ObservationCheck(engine).output)


def _given(group: Any, prefix: str = "") -> list[str]:
    return [known.name for known in declarations(group, prefix=prefix) if known.value != known.default]


def _unused_by_the_model(settings: EstimatorSettings) -> Iterator[str]:
    fusion, model = settings.fusion, settings.motion_model
    used_by = {
        (PLANAR,): _given(settings.planar),
        (CONSTANT_ACCELERATION,): _given(fusion.constant_acceleration),
        (INERTIAL,): _given(fusion.inertial),
        (CONSTANT_ACCELERATION, INERTIAL): _given(fusion.spatial),
    }
    for source in settings.odometry:
        options = _given(replace(source, queue_size=type(source).queue_size), f"{source.name}_")
        used_by[CONSTANT_ACCELERATION, INERTIAL] += options
    for models, names in used_by.items():
        if model not in models:
            yield from (f"{name} has no effect: motion_model is {model}, not {models[0]}" for name in names)
    if settings.datum.datum and not settings.gps:
        yield "datum has no effect: gps0 names no topic"
    if (
        model == CONSTANT_ACCELERATION
        and fusion.constant_acceleration.control.use_control
        and not any(settings.steered)
    ):
        yield "use_control has no effect: control_config names no axis that an IMU does not measure"


def _unused_by_the_inputs(settings: EstimatorSettings) -> Iterator[str]:
    for source in settings.fused_inputs:
        drives = settings.motion_model == INERTIAL and source is settings.imus[0]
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
        self._implied = {"y", "z"} if settings.keeps_to_x else set()
        if any(imu.feels_gravity and {"ax", "ay"} <= set(imu.fused) for imu in settings.imus):
            self._implied |= {"roll", "pitch"}

    def output(self, estimate: Estimate | None, now: int) -> tuple[()]:
        if estimate and self._due is None:
            self._due = now + _SETTLING
        elif self._due is not None and now > self._due:
            self._due = float("inf")
            self._check()
        return ()

    def _check(self) -> None:
        unmeasured = self._engine.estimator.state.memory.get(UNMEASURED, frozenset())
        pairs = zip(KINEMATIC[:VELOCITY], KINEMATIC[VELOCITY:], strict=False)
        if names := [name for name, rate in pairs if {name, rate} <= unmeasured - self._implied]:
            self._engine.monitor.warn(
                "unobserved",
                f"Nothing measures {', '.join(names)} or their rates, so their variances keep growing; "
                "fuse them, or for a robot on a floor set two_d_mode and fuse vy.",
            )
