"""What goes out after each update of particles or a grid: `~/particles`, `particle_cloud` and `amcl_pose`."""

from collections.abc import Iterator

from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.filtering.deferred import DeferringFilter
from estimator_nodes.core.filtering.particles import ParticleFilter
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.particle import Particles
from estimator_nodes.outputs.pose import encode_pose

PARTICLES = Topic("~/particles", (wire.POSE_ARRAY,), depth=1)
PARTICLE_CLOUD = Topic("particle_cloud", (wire.PARTICLE_CLOUD,), reliable=False, depth=5)
AMCL_POSE = Topic("amcl_pose", (wire.POSE,), latched=True, depth=1)


def connect(engine: EstimatorEngine) -> None:
    algorithm = engine.estimator.state.filter
    if isinstance(algorithm, DeferringFilter):
        engine.advertise(AMCL_POSE)
        engine.outputs.append(_AmclPose(engine).output)
    if isinstance(algorithm, ParticleFilter):

        def follow(settings: CoreSettings) -> None:
            algorithm.settings = settings.particles

        engine.on_change.append(follow)
        engine.advertise(PARTICLES)
        engine.advertise(PARTICLE_CLOUD)
        engine.outputs.append(_Clouds(engine).output)


class _AmclPose:
    """Nav2's tools take its first message to mean that the robot is localized, so a search sends none."""

    def __init__(self, engine: EstimatorEngine) -> None:
        self._frames, self._last_sent = engine.frames, None

    def output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        if estimate.status is not Status.SEARCHING and estimate.belief.density is not self._last_sent:
            self._last_sent = estimate.belief.density
            yield Outgoing(AMCL_POSE.name, lambda: encode_pose(estimate, self._frames))


class _Clouds:
    def __init__(self, engine: EstimatorEngine) -> None:
        self._frame = engine.frames.world
        self._last_sent: Particles | None = None

    def output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        if estimate.belief.density.particles is not self._last_sent:
            self._last_sent = cloud = estimate.belief.density.particles
            header = estimate.stamp, self._frame
            yield Outgoing(PARTICLES.name, lambda: encode.pose_array(*header, cloud.states))
            yield Outgoing(
                PARTICLE_CLOUD.name, lambda: encode.particle_cloud(*header, cloud.states, cloud.weights)
            )
