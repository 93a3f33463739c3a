"""One whole update by a scan: motion, weighing, clustering, KLD and resampling, as pf_node runs it.

The baseline is the filter that one would write in NumPy: vectorized, with no clustering and no KLD.
"""

import math
from functools import partial

import numpy as np
from rounds import interleaved, show
from scipy import ndimage

from estimator_nodes.core.filtering.deferred import Deferred
from estimator_nodes.core.filtering.particles import ParticleFilter
from estimator_nodes.core.settings.filters import ParticleSettings
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.grid import OCCUPIED, OccupancyGrid
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.sensors.lidar.parameters import LaserSettings, ScanModelSettings
from estimator_nodes.sensors.lidar.weighing import View, tracking_likelihood
from estimator_nodes.simulation import hall

WORLD = hall()
GRID = WORLD.grid()
ANGLES = np.linspace(-math.pi, math.pi, 720, endpoint=False)
RANGES = WORLD.cast((0.0, 0.0), np.cos(ANGLES), np.sin(ANGLES))
SCAN = Scan.from_ranges(RANGES, ANGLES[0], ANGLES[1] - ANGLES[0], (0.1, 20.0), IDENTITY)
PRIOR = Gaussian([-0.25, 0.0, 0.0], np.diag([0.05, 0.05, 0.02]) ** 2)
STEP = Gaussian([0.25, 0.0, 0.0], np.diag([0.03, 0.03, 0.03]) ** 2)


def ours(count, beams=60, threads=1, grid=GRID, model="likelihood_field"):
    """The count is all but pinned and every update resamples, so KLD costs its time and saves none."""
    settings = ParticleSettings(count - 1, count, resample_threshold=1.0, threads=threads)
    algorithm = ParticleFilter(settings, seed=0)
    weights = LaserSettings(model=ScanModelSettings(model, beams))
    belief = Deferred(algorithm.start(PRIOR).density, PRIOR, STEP)
    view = View(0, "scan", "laser", SCAN, SearchableMap(grid), weights, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 1.0)
    return lambda: (
        algorithm.settle(algorithm.weigh(belief, tracking_likelihood(view, PRIOR, 1.0))).summary.mean
    )


def plain_numpy(count):
    distances = GRID.resolution * ndimage.distance_transform_edt(GRID.cells != OCCUPIED)
    table, points = np.log(0.5 * np.exp(-0.5 * (distances / 0.1) ** 2) + 0.5 / 20), SCAN.thinned(60).hits
    random = np.random.default_rng(0)
    start = PRIOR.sample(count, random)

    def update():
        (x, y, yaw), (dx, dy, turn) = start.T, (STEP.mean + 0.03 * random.standard_normal((count, 3))).T
        cos, sin = np.cos(yaw), np.sin(yaw)
        poses = np.column_stack([x + cos * dx - sin * dy, y + sin * dx + cos * dy, yaw + turn])
        x, y, yaw = poses.T[:, :, None]
        cos, sin = np.cos(yaw), np.sin(yaw)
        columns = (x + cos * points[:, 0] - sin * points[:, 1] - GRID.origin[0]) / GRID.resolution
        rows = (y + sin * points[:, 0] + cos * points[:, 1] - GRID.origin[1]) / GRID.resolution
        scores = table[rows.astype(int).clip(0, GRID.height - 1), columns.astype(int).clip(0, GRID.width - 1)]
        logs = scores.sum(axis=1) / 3
        weights = np.exp(logs - logs.max()).cumsum()
        return poses[weights.searchsorted((random.random() + np.arange(count)) / count * weights[-1])].mean(
            axis=0
        )

    return update


def square_map(side):
    """Halls side by side."""
    cells = round(side / GRID.resolution)
    tiles = np.tile(GRID.cells, (cells // GRID.height + 1, cells // GRID.width + 1))
    return OccupancyGrid(tiles[:cells, :cells].copy(), GRID.resolution, GRID.origin)


def show_growth(title, contenders, **how):
    times = interleaved(contenders, **how)
    (unit, first), *_ = times.items()
    for name, time in times.items():
        show(f"{title}: {name}, over {unit}", time / first, f"{1e3 * time:.2f} ms")


def main():
    for count, rounds, repeats in ((2000, 30, 10), (100_000, 10, 1)):
        contenders = {"ours": ours(count), "numpy": plain_numpy(count)}
        assert np.allclose(contenders["ours"](), contenders["numpy"](), atol=0.02)
        times = interleaved(contenders, rounds, repeats)
        detail = f"{1e3 * times['ours']:.2f} ms against {1e3 * times['numpy']:.2f} ms"
        show(
            f"{count:,} particles x 60 beams, speed over plain NumPy", times["numpy"] / times["ours"], detail
        )
    threaded = {threads: ours(100_000, threads=threads) for threads in (1, 2)}
    assert np.array_equal(threaded[1](), threaded[2]())
    times = interleaved(threaded)
    show("100,000 particles, two threads' speed over one's", times[1] / times[2], f"{1e3 * times[2]:.1f} ms")

    show_growth("Particles", {f"{count:,}": ours(count) for count in (2000, 500, 10_000, 50_000)}, repeats=3)
    show_growth("Beams", {str(beams): ours(2000, beams) for beams in (60, 30, 180, 720)}, repeats=3)
    show_growth("Model", {model: ours(2000, model=model) for model in ("likelihood_field", "beam")})
    grids = {f"{side} m": square_map(side) for side in (50, 100, 200)}
    show_growth("Update by map", {name: ours(2000, grid=grid) for name, grid in grids.items()}, repeats=3)
    show_growth(
        "Preparing a map", {name: partial(SearchableMap, grid) for name, grid in grids.items()}, rounds=3
    )
    slices = {name: partial(SearchableMap(grid).search, SCAN, 0) for name, grid in grids.items()}
    show_growth("One slice of a search", slices, rounds=5)


if __name__ == "__main__":
    main()
