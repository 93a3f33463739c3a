"""`~/particles`."""

from collections.abc import Iterator

from estimator_nodes.estimators.estimate import Estimate
from estimator_nodes.estimators.trackers.particles import ParticleTracker
from estimator_nodes.messages import encode, wire
from estimator_nodes.messages.engine import Outgoing, Topic
from estimator_nodes.messages.estimator_engine import EstimatorEngine

PARTICLES = Topic("~/particles", (wire.POSE_ARRAY,), depth=1)


def connect(engine: EstimatorEngine) -> None:
    tracker, last_sent = engine.estimator.track.tracker, None
    if not isinstance(tracker, ParticleTracker):
        return

    def output(estimate: Estimate | None, now: int) -> Iterator[Outgoing]:
        nonlocal last_sent
        if estimate is not None and estimate.belief.density is not last_sent:
            last_sent = cloud = estimate.belief.density
            stamp, frame = estimate.stamp, engine.frames.world
            yield Outgoing(PARTICLES.name, lambda: encode.pose_array(stamp, frame, cloud.particles.states))

    engine.advertise(PARTICLES)
    engine.outputs.append(output)
