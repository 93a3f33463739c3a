from dataclasses import dataclass

from estimator_nodes.core.settings.declare import family
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import (
    GAUSSIAN,
    PosedInput,
    TwistSource,
    noise_of,
    threshold_of,
)
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.vectors import TWIST_NAMES


@dataclass(frozen=True)
class PoseInput(PosedInput):
    """Poses

    PoseWithCovarianceStamped. All six variables are fused unless told otherwise.
    """

    offers = usual = POSE_NAMES

    rejection_threshold: float = threshold_of("A pose")
    position_noise: float | None = noise_of("position", "m")

    @property
    def needs_velocities(self) -> bool:
        return self.differential


@dataclass(frozen=True)
class TwistInput(TwistSource):
    """Twists

    TwistWithCovarianceStamped. All six velocities are fused unless told otherwise.
    """

    offers = usual = TWIST_NAMES

    rejection_threshold: float = threshold_of("A twist")


@dataclass(frozen=True)
class PoseSettings(CoreSettings):
    poses: tuple[PoseInput, ...] = family(PoseInput, "pose", only=GAUSSIAN)
    twists: tuple[TwistInput, ...] = family(TwistInput, "twist", only=GAUSSIAN)
