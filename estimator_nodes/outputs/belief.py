"""What goes out after each update of particles or a grid: the belief itself, and `amcl_pose`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.filtering.deferred import DeferringFilter
from estimator_nodes.core.filtering.histogram import HistogramFilter
from estimator_nodes.core.filtering.particles import ParticleFilter
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.histogram import Histogram
from estimator_nodes.models.grid import OCCUPIED, OccupancyGrid
from estimator_nodes.outputs.pose import encode_pose

PARTICLES = Topic("~/particles", (wire.POSE_ARRAY,), depth=1)
PARTICLE_CLOUD = Topic("particle_cloud", (wire.PARTICLE_CLOUD,), reliable=False, depth=5)
AMCL_POSE = Topic("amcl_pose", (wire.POSE,), latched=True, depth=1)
BELIEF = Topic("~/belief", (wire.GRID,), latched=True, depth=1)
_WIDEST = 1000  # cells


def connect(engine: EstimatorEngine) -> None:
    algorithm, frames = engine.estimator.state.filter, engine.frames

    def amcl_pose(estimate: Estimate) -> bytes:
        return encode_pose(estimate, frames)

    def particles(estimate: Estimate) -> bytes:
        return encode.pose_array(estimate.stamp, frames.world, _cloud(estimate).states)

    def particle_cloud(estimate: Estimate) -> bytes:
        cloud = _cloud(estimate)
        return encode.particle_cloud(estimate.stamp, frames.world, cloud.states, cloud.weights)

    def grid(estimate: Estimate) -> bytes:
        return encode.grid(estimate.stamp, frames.world, seen_from_above(_density(estimate)))

    if isinstance(algorithm, DeferringFilter):
        _send_when_new(engine, AMCL_POSE, _found_density, amcl_pose)
    if isinstance(algorithm, HistogramFilter):
        _send_when_new(engine, BELIEF, _density, grid)
    if isinstance(algorithm, ParticleFilter):

        def follow(settings: CoreSettings) -> None:
            algorithm.settings = settings.particles

        engine.on_change.append(follow)
        _send_when_new(engine, PARTICLES, _cloud, particles)
        _send_when_new(engine, PARTICLE_CLOUD, _cloud, particle_cloud)


def _send_when_new(
    engine: EstimatorEngine,
    topic: Topic,
    part: Callable[[Estimate], Any],
    encoder: Callable[[Estimate], bytes],
) -> None:
    last_sent = None

    def output(estimate: Estimate, now: int) -> Iterator[Outgoing]:
        nonlocal last_sent
        if (present := part(estimate)) is not None and present is not last_sent:
            last_sent = present
            yield Outgoing(topic.name, lambda: encoder(estimate))

    engine.advertise(topic)
    engine.outputs.append(output)


def _density(estimate: Estimate) -> Any:
    return estimate.belief.density


def _found_density(estimate: Estimate) -> Any:
    """Nav2's tools take the first `amcl_pose` to mean that the robot is localized, so a search sends none."""
    return None if estimate.status is Status.SEARCHING else estimate.belief.density


def _cloud(estimate: Estimate) -> Any:
    return estimate.belief.density.particles


def seen_from_above(density: Histogram) -> OccupancyGrid:
    """Just large enough for the belief. The likeliest place is 100, and any that is still held at least 1."""
    first = density.cells[:, :2].min(axis=0)
    merged = int(np.ptp(density.cells[:, :2], axis=0).max()) // _WIDEST + 1
    columns, rows = ((density.cells[:, :2] - first) // merged).T
    sums = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(sums, (rows, columns), density.points.weights)
    size = density.lattice.cell_size[0]
    x, y = density.lattice.corner[:2] + first * size
    return OccupancyGrid(np.ceil(OCCUPIED * (sums / sums.max())).astype(np.int8), merged * size, (x, y, 0.0))
