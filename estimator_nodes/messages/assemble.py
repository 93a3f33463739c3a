"""From settings to a working engine. To add a kind of input or output, add its `connect` to PARTS."""

from pathlib import Path

from estimator_nodes.errors import InputError
from estimator_nodes.estimators.build import build_estimator
from estimator_nodes.files.landmarks import read_landmarks
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.messages.inputs import custom, fusion, initial_pose, landmarks, laser, planar, team
from estimator_nodes.messages.outputs import (
    acceleration,
    belief,
    diagnostics,
    particles,
    pose,
    rate_check,
    saved_pose,
    tf_edge,
)
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.settings.estimator import EstimatorSettings

PARTS = (
    saved_pose.connect,
    initial_pose.connect,
    planar.connect,
    fusion.connect,
    landmarks.connect,
    custom.connect,
    laser.connect,
    team.connect,
    pose.connect,
    acceleration.connect,
    tf_edge.connect,
    particles.connect,
    belief.connect,
    diagnostics.connect,
    rate_check.connect,
)
_MAP_NEEDS_LIDAR = "map_file (--map) serves only a lidar: set scan_topic, for the pf or histogram filter."


def build_engine(kind: str, settings: EstimatorSettings, name: str) -> EstimatorEngine:
    """`name` is the node's full name."""
    settings = laser.with_default_lidar(kind, settings)
    if not (settings.has_map or settings.fused_inputs or settings.planar.command_topic):
        raise InputError(
            f"{name} has no inputs configured; set odom0, landmarks0 or another, under the key {name} or /**."
            + (f" {_MAP_NEEDS_LIDAR}" if settings.map_file else "")
        )
    landmark_map = _landmarks_of(settings)
    engine = EstimatorEngine(
        name, kind, settings, build_estimator(kind, settings, landmark_map), landmark_map
    )
    for connect in PARTS:
        connect(engine)
    _name_idle_files(engine)
    return engine


def _name_idle_files(engine: EstimatorEngine) -> None:
    settings = engine.settings
    if settings.map_file and not settings.laser.topics:
        engine.monitor.warn("idle map", f"The map has no effect. {_MAP_NEEDS_LIDAR}")
    if settings.landmarks_file and not settings.landmarks:
        engine.monitor.warn(
            "idle landmarks",
            "landmarks_file has no effect until landmarks0 names the topic of the sightings.",
        )


def _landmarks_of(settings: EstimatorSettings) -> LandmarkMap | None:
    if settings.landmarks and not settings.landmarks_file:
        raise InputError(
            "landmarks0 needs to know where the landmarks are; set landmarks_file (--landmarks)."
        )
    return read_landmarks(Path(settings.landmarks_file).expanduser()) if settings.landmarks_file else None
