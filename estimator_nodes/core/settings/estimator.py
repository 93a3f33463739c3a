"""The parameters that every estimating node has."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from estimator_nodes.core.settings.declare import Family, SettingError, declared_in, group, parameter
from estimator_nodes.core.settings.filters import GaussianSettings, HistogramSettings, ParticleSettings
from estimator_nodes.core.settings.frames import FrameSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, Source, WatchedInput
from estimator_nodes.core.settings.motion import PLANAR, FusionSettings
from estimator_nodes.core.settings.planar import PlanarSettings
from estimator_nodes.core.settings.robot import AUTO, NOTHING, RobotDescription
from estimator_nodes.core.settings.start import InitialPose, LifecycleSettings, SavedPoseSettings
from estimator_nodes.core.settings.timing import TimingSettings

NONPARAMETRIC = ("pf", "histogram")
KINDS = (*GAUSSIAN, *NONPARAMETRIC)
Part = TypeVar("Part")


@dataclass(frozen=True)
class CoreSettings:
    """Each sensor subclasses this with its own parameters, and a node's settings inherit from all of them."""

    calibrate: tuple[str, ...] = (AUTO,)  # declared once the sensors have named the choices
    random_seed: int = parameter(-1, "Seeds all chance. Negative means 0: runs always repeat.")
    detect_frozen_sensors: bool = parameter(
        True, "Leave out a sensor of position that repeats itself exactly while the robot moves."
    )
    allow_parameter_qos_overrides: bool = parameter(True, "Whether `qos_overrides.*` have an effect.")
    set_initial_pose: bool = parameter(False, "Start at `initial_pose`, instead of searching.")
    initial_pose: InitialPose = group(InitialPose)
    frames: FrameSettings = group(FrameSettings, prefix="")
    timing: TimingSettings = group(TimingSettings, prefix="")
    planar: PlanarSettings = group(PlanarSettings, prefix="")
    fusion: FusionSettings = group(FusionSettings, prefix="", only=GAUSSIAN)
    saved_pose: SavedPoseSettings = group(SavedPoseSettings, prefix="", only=NONPARAMETRIC)
    gaussian: GaussianSettings = group(GaussianSettings, prefix="")
    histogram: HistogramSettings = group(HistogramSettings, prefix="", only=("histogram",))
    particles: ParticleSettings = group(ParticleSettings, prefix="", only=("pf",))
    lifecycle: LifecycleSettings = group(LifecycleSettings, prefix="", only=("pf",))

    @cached_property
    def robot(self) -> RobotDescription:
        sources = self.inputs(Source)
        return RobotDescription(
            tuple(self.inputs(WatchedInput)),
            frozenset(trait for source in sources for trait in source.traits),
            self.frames.transform_time_offset + sum(source.tf_lead for source in sources),
            self.fusion,
            self.calibrate,
        )

    def inputs(self, kind: type[Part]) -> list[Part]:
        """The numbered inputs and the groups that are of this class, of whichever sensor."""
        own: type = type(self)
        parts: list[object] = []
        for name, _, declared in declared_in(own):
            parts += getattr(self, name) if isinstance(declared, Family) else [getattr(self, name)]
        return [part for part in parts if isinstance(part, kind)]

    @property
    def seed(self) -> int:
        return max(self.random_seed, 0)

    def check(self) -> None:
        if NOTHING in self.calibrate and len(set(self.calibrate)) > 1:
            raise SettingError("calibrate", f"names {NOTHING} beside other choices; keep one or the other")
        for source in self.robot.inputs:
            if source.needs_velocities and self.robot.motion_model == PLANAR:
                problem = "measures motion, but a planar robot takes that from odom0 alone; remove it"
                raise SettingError(source.name, problem)
