"""`odomN`, `poseN`, `twistN`, `imuN` and `gpsN`, with robot_localization's commands and services."""

from estimator_nodes.estimators.fusion.dynamics import SpatialDynamics
from estimator_nodes.estimators.fusion.rest import Rest
from estimator_nodes.estimators.fusion.rules import rules_for
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.messages.inputs.fusion import advice, commands, gps, services
from estimator_nodes.messages.inputs.fusion.imu import ImuReader
from estimator_nodes.messages.inputs.fusion.odometry import OdometryReader, PoseReader, TwistReader
from estimator_nodes.messages.inputs.fusion.reader import Shared
from estimator_nodes.settings.estimator import GAUSSIAN


def connect(engine: EstimatorEngine) -> None:
    settings = engine.settings
    has_velocities = isinstance(engine.estimator.state.dynamics, SpatialDynamics)
    shared = Shared(engine, rules_for(settings) if has_velocities else [], Rest(settings))
    if any(settings.steered):
        commands.connect(shared)
    if has_velocities:
        for odometry in settings.odometry:
            OdometryReader(shared, odometry)
        for twist in settings.twists:
            TwistReader(shared, twist)
        for imu in settings.imus:
            ImuReader(shared, imu)
    for pose in settings.poses:
        PoseReader(shared, pose)
    if settings.gps:
        gps.connect(shared)
    if engine.kind in GAUSSIAN:
        services.connect(shared)
        advice.connect(engine)
