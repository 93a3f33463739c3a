"""The path, seen from above."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.models.laser.changes import APPEARED, GONE
from estimator_nodes.offline.report.style import INK, ORANGE, WIDTH, broken, label, legend, pens, spread
from estimator_nodes.offline.summary import Run
from estimator_nodes.offline.trail import Floats, Trail

_POINTS = 8000
_FIXES = 1500
_ELLIPSES = 40
_OTHERS = (INK, "#a24fb0")
_CELLS = LinearSegmentedColormap.from_list("cells", ["#ffffff", "#39424e"]).with_extremes(under="#eceff3")


def draw_paths(runs: Sequence[Run]) -> Figure:
    """One run is drawn with its covariance; several are told apart by colour."""
    low, high = _extent(runs)
    width, height = high - low
    figure = Figure(figsize=(WIDTH, float(np.clip(WIDTH * height / width, 3.5, 7.5))))
    axes = figure.subplots()
    if runs[0].grid is not None:
        _draw_grid(axes, runs[0].grid)
    if runs[0].cloud is not None:
        _draw_cloud(axes, runs[0].cloud, low, high)
    if runs[0].changes is not None:
        _draw_changes(axes, runs[0].changes)
    if len(runs) == 1 and runs[0].fixes is not None:
        _draw_fixes(axes, runs[0].fixes)
    for index, run in enumerate(run for run in runs if run.truth is not None):
        _draw_line(
            axes,
            _spanned_truth(run),
            "#aab2bd",
            2.2 if len(runs) == 1 else 3.4,
            "truth" if index == 0 else None,
        )
    for (name, trail), colour in zip(runs[-1].others.items(), _OTHERS, strict=False):
        _draw_line(axes, _believed(trail), colour, 0.9, label(name), style="--")
    for run, pen in zip(runs, pens(len(runs), 0.8), strict=True):
        _draw_trail(axes, run.trail, *pen, label(run.label) if len(runs) > 1 else "estimate")
    if len(runs) == 1:
        _draw_ends(axes, runs[0].trail)
        _draw_ellipses(axes, runs[0].trail, max(width, height))
    if runs[0].landmarks is not None:
        _draw_landmarks(axes, runs[0].landmarks, low, high)
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    legend(figure, axes)
    return figure


def _extent(runs: Sequence[Run]) -> tuple[Floats, Floats]:
    """The paths with a margin, and as much of the surroundings as makes a pleasant shape."""
    points = np.vstack([part for run in runs for part in (_believed(run.trail), _spanned_truth(run))])
    points = points[np.isfinite(points).all(axis=1)]
    if runs[0].landmarks is not None:
        landmarks = runs[0].landmarks.positions[:, :2]
        nearby = np.abs(landmarks - points.mean(axis=0)).max(axis=1) < 2 * np.ptp(points, axis=0).max() + 5
        points = np.vstack([points, landmarks[nearby]])
    centre, size = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    size = size + 0.12 * size.max() + (0.2 if runs[0].grid is None and runs[0].cloud is None else 4.0)
    size = np.maximum(size, [1.35 * size[1], 0.3 * size[0]])
    return centre - size / 2, centre + size / 2


def _spanned_truth(run: Run) -> Floats:
    if run.truth is None:
        return np.empty((0, 2))
    times = run.truth.stamps / 1e9
    spanned = np.flatnonzero((times >= run.trail.times[0]) & (times <= run.trail.times[-1]))
    return broken(times, run.truth.positions[:, :2], spanned[spread(len(spanned), _POINTS - 100)])


def _unsure(trail: Trail) -> NDArray[np.bool_]:
    return np.isin(trail.statuses, ("searching", "lost"))


def _believed(trail: Trail) -> Floats:
    """The positions that are more than guesses, unless there is none."""
    unsure = _unsure(trail)
    return trail.positions[:, :2] if unsure.all() else trail.positions[~unsure, :2]


def _draw_trail(axes: Axes, trail: Trail, colour: str, width: float, name: str) -> None:
    """Guesses made while searching or lost are dots, since a line through them would be a scribble."""
    unsure = _unsure(trail)
    _draw_line(axes, np.where(unsure[:, None], np.nan, trail.positions[:, :2]), colour, width, name)
    if unsure.any():
        guesses = trail.positions[unsure][spread(int(unsure.sum()), 400), :2]
        name = "guess while searching or lost" if name == "estimate" else ""
        axes.plot(*guesses.T, ".", color=colour, alpha=0.35, markersize=3, label=name)


def _draw_line(
    axes: Axes, points: Floats, colour: str, width: float, name: str | None, style: str = "-"
) -> None:
    """Broken at jumps, which the robot did not drive."""
    points = points[spread(len(points), _POINTS)]
    steps = np.hypot(*np.diff(points, axis=0).T)
    if np.isfinite(steps).any():
        jumps = np.flatnonzero(steps > max(1.0, 5 * float(np.nanpercentile(steps, 95))))
        points = np.insert(points, jumps + 1, np.nan, axis=0)
    axes.plot(*points.T, color=colour, linewidth=width, linestyle=style, label=name)


def _draw_fixes(axes: Axes, fixes: Floats) -> None:
    for is_used, marker, colour, size in ((True, ".", "#4aa56b", 2.5), (False, "x", "#c9372c", 4)):
        points = fixes[fixes[:, 2] == is_used, :2]
        if len(points):
            name, shown = f"fix, {'used' if is_used else 'rejected'}", points[spread(len(points), _FIXES)]
            axes.plot(*shown.T, marker, color=colour, markersize=size, alpha=0.6, label=name, zorder=1.5)


def _draw_ends(axes: Axes, trail: Trail) -> None:
    for index, marker, face, name in ((0, "o", "white", "start"), (-1, "s", INK, "end")):
        x, y = _believed(trail)[index]
        axes.plot(x, y, marker, color=INK, markerfacecolor=face, markersize=6, label=name, zorder=5)


def _draw_ellipses(axes: Axes, trail: Trail, view: float) -> None:
    """Under the path, at even steps along it. They are enlarged if too small to see, and kept apart."""
    sure = np.flatnonzero(~_unsure(trail))
    if not len(sure):
        return
    travelled = np.r_[0, np.cumsum(np.hypot(*np.diff(trail.positions[sure, :2], axis=0).T))]
    chosen = sure[np.unique(np.searchsorted(travelled, np.linspace(0, travelled[-1], _ELLIPSES + 1)[1:]))]
    variances, directions = np.linalg.eigh(trail.covariances[chosen, :2, :2])
    diameters = 6 * np.sqrt(np.maximum(variances, 1e-18))
    scale = next((each for each in (1, 3, 10, 30) if each * np.percentile(diameters, 90) > 0.015 * view), 100)
    name = "3σ ellipse" + (f", enlarged {scale} times" if scale > 1 else "")
    style: dict[str, Any] = {"facecolor": (ORANGE, 0.1), "edgecolor": ORANGE, "linewidth": 0.6, "zorder": 1.2}
    drawn: list[Ellipse] = []
    for centre, (minor, major), turn in zip(
        trail.positions[chosen, :2], scale * diameters, directions, strict=True
    ):
        is_apart = all(np.hypot(*(centre - each.center)) > (major + each.width) / 2 for each in drawn)
        if is_apart and major < view / 2:
            angle = np.degrees(np.arctan2(turn[1, 1], turn[0, 1]))
            drawn.append(Ellipse(centre, major, minor, angle=angle, label="" if drawn else name, **style))
            axes.add_patch(drawn[-1])


def _draw_landmarks(axes: Axes, landmarks: LandmarkMap, low: Floats, high: Floats) -> None:
    points = landmarks.positions[:, :2]
    shown = np.flatnonzero(((points > low) & (points < high)).all(axis=1))
    few = len(shown) <= 60
    axes.plot(
        *points[shown].T, "^", color=INK, markersize=5 if few else 2, label="landmark", rasterized=not few
    )
    for index in shown if few else ():
        name = str(landmarks.ids[index])
        axes.annotate(name, points[index], (4, 3), textcoords="offset points", fontsize=7, color=INK)


def _draw_changes(axes: Axes, changes: OccupancyGrid) -> None:
    for value, colour, name in (
        (APPEARED, "#1a9850", "not on the map"),
        (GONE, "#d6338a", "no longer there"),
    ):
        if len(cells := np.argwhere(changes.cells == value)[:, ::-1]):
            x, y = changes.centres_of(cells).T
            axes.plot(x, y, "s", color=colour, markersize=1.6, markeredgewidth=0, rasterized=True)
            axes.plot([], [], "s", color=colour, markersize=5, label=name)


def _draw_cloud(axes: Axes, cloud: Floats, low: Floats, high: Floats) -> None:
    """From above. The more points stand over each other, the darker, so walls stand out from floors."""
    bins = np.maximum((high - low) / max((high - low).max() / 400, 0.25), 1).astype(int)
    counts = np.histogram2d(cloud[:, 0], cloud[:, 1], bins, np.column_stack([low, high]))[0].T
    extent, darkest = (low[0], high[0], low[1], high[1]), np.percentile(counts, 99) + 1
    axes.imshow(counts, cmap=_CELLS, vmin=0.5, vmax=darkest, origin="lower", extent=extent)
    axes.grid(False)


def _draw_grid(axes: Axes, grid: OccupancyGrid) -> None:
    rows, columns = grid.cells.shape
    x, y, yaw = grid.origin
    axes.imshow(
        grid.cells,
        cmap=_CELLS,
        vmin=0,
        vmax=100,
        origin="lower",
        extent=(0, columns * grid.resolution, 0, rows * grid.resolution),
        transform=Affine2D().rotate(yaw).translate(x, y) + axes.transData,
        interpolation="nearest" if rows * columns < 4_000_000 else "antialiased",
    )
    axes.set_facecolor("#eceff3")
    axes.grid(False)
