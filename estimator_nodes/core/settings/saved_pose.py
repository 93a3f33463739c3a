from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter


@dataclass(frozen=True)
class SavedPoseSettings:
    """Remembering the pose"""

    pose_file: str = parameter("", "A file in which the node keeps its pose, to start there next time.")
    save_pose_rate: float = parameter(
        0.5,
        "How often `pose_file` is written; 0 or less, only on exit.",
        unit="Hz",
        at_most=100.0,
        dynamic=True,
    )
    always_reset_initial_pose: bool = parameter(False, "Write `pose_file`, but never start from it.")
    initialize_at_saved_pose: bool = parameter(
        False, "Without `pose_file`, keep the pose in `saved_pose_filepath`. `set_initial_pose` wins over it."
    )
    saved_pose_filepath: str = parameter("/tmp/amcl_saved_pose", "A pose file in AMCL's own format.")
