"""The histogram filter over planar poses. Its cells grow and shrink in x and y, to keep their number down."""

import math
from collections.abc import Sequence

import numpy as np

from estimator_nodes.core.filtering.deferred import DISPLACEMENT, Deferred, DeferringFilter, LogLikelihood
from estimator_nodes.core.settings.filters import HistogramSettings
from estimator_nodes.filters import histogram, kalman, linalg, modes
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.histogram import Histogram
from estimator_nodes.filters.lattice import Lattice
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.moments import spread_about
from estimator_nodes.filters.particle import Particles
from estimator_nodes.filters.products import sandwich
from estimator_nodes.models.poses import PLANAR

_FINER, _COARSER = (0.5, 0.5, 1.0), (2.0, 2.0, 1.0)
_AROUND = np.indices((3, 3, 3)).reshape(3, -1).T - 1
_REFINE_BELOW = 0.01  # of max_cells; after a split there are four times as many
_UNRIVALLED = 0.999  # of the weight
_WIDEST_NOISE = 3.0  # cells
_PRIOR_REACH = 5.0  # standard deviations


class HistogramFilter(DeferringFilter[Histogram]):
    searches = True

    def __init__(self, settings: HistogramSettings) -> None:
        super().__init__(PLANAR)
        self.settings = settings
        self._finest = Lattice(
            (settings.cell_size, settings.cell_size, math.tau / settings.yaw_cells), PLANAR
        )

    def start(self, prior: Gaussian) -> Deferred[Histogram]:
        lattice = self._lattice_for(2 * _PRIOR_REACH * np.sqrt(prior.covariance.diagonal()))
        return Deferred(Histogram.from_moments(prior, lattice.centred_on(prior.mean), _PRIOR_REACH), prior)

    def unknown(self, guess: Gaussian) -> Deferred[Histogram]:
        x, y, _ = guess.mean
        dx, dy, _ = np.sqrt(guess.covariance.diagonal())
        area = self.settings.search_area or (x - dx, y - dy, x + dx, y + dy)
        lower, upper = np.array([*area[:2], -math.pi]), np.array([*area[2:], math.pi])
        density = Histogram.uniform(self._lattice_for(upper - lower), lower, upper)
        return Deferred(density, Gaussian((lower + upper) / 2, np.diag((upper - lower) ** 2 / 12)))

    def displace(self, density: Histogram, step: Gaussian) -> Histogram:
        noise = math.sqrt(step.covariance[0, 0] + step.covariance[1, 1])
        while len(density) > self.settings.max_cells or noise > _WIDEST_NOISE * density.lattice.cell_size[0]:
            density = density.on(density.lattice.scaled(_COARSER))
        poses = density.points.states
        root = linalg.cholesky(step.covariance)
        root[2] /= max(1.0, np.linalg.norm(root[2]) / math.pi)  # more noise only goes round again
        roots = _turned_by(poses[:, 2], root)
        moved = DISPLACEMENT.move_each(poses, step, 0.0)
        return histogram.transport(density, moved, roots, self.settings.cell_threshold)

    def reweigh(self, density: Histogram, log_likelihood: LogLikelihood) -> Histogram:
        return histogram.reweigh(density, log_likelihood(density.points.states), self.settings.cell_threshold)

    def points(self, density: Histogram) -> Particles:
        return density.points

    def around(self, density: Histogram, places: Particles) -> Histogram:
        """A place was found with a sharp sensor, so it gets the finest cells: its own, and those around."""
        blobs = (places.states[:, None] + _AROUND * self._finest.cell_size).reshape(-1, 3)
        points = Particles(blobs, places.log_weights.repeat(len(_AROUND)))
        return Histogram.of(points, self._finest.centred_on(places.states[0]))

    def update_with_any(
        self, belief: Deferred[Histogram], models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Deferred[Histogram], Innovation]:
        """Each cell takes the model that suits it best. z passes the gate if some likely cell fits it."""
        belief = self.caught_up(belief)
        logs = belief.density.points.log_weights
        judge = _least_misfits if self._halvings_left(belief.density) else _misfits
        misfits = np.fmin([judge(belief.density, model, z) for model in models], math.inf)  # NaN fits nothing
        # Were the belief Gaussian, the least of these would be the squared Mahalanobis distance.
        distances = np.sqrt((misfits + 2 * (logs.max() - logs)).min(axis=1))
        best = int(distances.argmin())
        seen = kalman.innovation(belief.summary, models[best], z)
        seen = seen._replace(distance=float(distances[best]), accepted=bool(distances[best] < gate))
        if not seen.accepted:
            return belief, seen
        # For a cell that z does not fit, z may be the outlier. So no one measurement rules a cell out.
        return self.weigh(belief, lambda poses: -0.5 * np.fmin(misfits.min(axis=0), gate**2)), seen

    def tidy(self, density: Histogram) -> tuple[Histogram, Gaussian]:
        poses, weights = density.points.states, density.points.weights
        mode = modes.strongest_mode(poses, weights, tuple(2 * density.lattice.cell_size), PLANAR)
        spread = spread_about(mode.belief.mean, poses, weights, PLANAR) + density.cell_covariance
        # Rivals stay on large cells, where none gains by how it happens to lie among them.
        held_back = int(mode.weight < _UNRIVALLED)
        while (
            self._halvings_left(density) > held_back
            and len(density) < _REFINE_BELOW * self.settings.max_cells
        ):
            density = density.on(density.lattice.scaled(_FINER))
        return density, Gaussian(mode.belief.mean, spread)

    def _halvings_left(self, density: Histogram) -> int:
        return round(math.log2(density.lattice.cell_size[0] / self.settings.cell_size))

    def _lattice_for(self, extent: Array) -> Lattice:
        """The finest whose cells cover a box of this size without being too many."""
        lattice, extent = self._finest, np.minimum(extent, (math.inf, math.inf, math.tau))
        while np.prod(extent / lattice.cell_size + 1) > self.settings.max_cells:
            lattice = lattice.scaled(_COARSER)
        return lattice


def _misfits(density: Histogram, model: SensorModel, z: Array) -> Array:
    """Each cell's squared distance from z, allowing that the robot may be anywhere in the cell."""
    poses = density.points.states
    residuals = model.measurement_space.minus(z, model.measure_each(poses))
    _, H, R = model.linearize(poses[_nearest(residuals)])
    return linalg.squared_distances(linalg.cholesky(sandwich(H, density.cell_covariance) + R), residuals)


def _least_misfits(density: Histogram, model: SensorModel, z: Array) -> Array:
    """The same, from the best place in each cell. A large cell is thus never lost for its centre's sake."""
    poses, space = density.points.states, model.measurement_space
    expected = model.measure_each(poses)
    residuals = space.minus(z, expected)
    shortfalls = np.abs(residuals)
    for to_edge in np.diag(density.lattice.cell_size / 2):
        shortfalls -= np.abs(space.minus(model.measure_each(poses + to_edge), expected))
    root = linalg.cholesky(model.linearize(poses[_nearest(residuals)])[2])
    return linalg.squared_distances(root, np.copysign(np.maximum(shortfalls, 0.0), residuals))


def _nearest(residuals: Array) -> int:
    return int(np.fmin(np.einsum("ij,ij->i", residuals, residuals), math.inf).argmin())


def _turned_by(yaws: Array, root: Array) -> Array:
    """The root of a step's covariance, as it lies in the world for each heading."""
    cos, sin = np.cos(yaws)[:, None], np.sin(yaws)[:, None]
    x, y, yaw = root
    return np.stack([cos * x - sin * y, sin * x + cos * y, np.broadcast_to(yaw, (len(yaws), 3))], axis=1)
