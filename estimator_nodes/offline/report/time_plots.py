"""Plots against time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from estimator_nodes.offline.evaluation import Errors
from estimator_nodes.offline.report.style import (
    BLUE,
    INK,
    MUTED,
    RED,
    STATUSES,
    broken,
    extremes,
    label,
    legend,
    panels,
    pens,
    spread,
)
from estimator_nodes.offline.summary import Run
from estimator_nodes.offline.trail import Floats, Trail

_AXES = (("x", "m", 1.0), ("y", "m", 1.0), ("yaw", "°", 180 / np.pi))
_BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.16, "linewidth": 0}


def draw_errors(trail: Trail, errors: Errors) -> Figure:
    figure, axes = _panels(trail, errors.dimensions, 1.45)
    times = errors.times - trail.times[0]
    for plot, error, sigma, (name, unit, scale) in zip(
        axes, errors.planar.T, errors.sigmas.T, _AXES, strict=False
    ):
        error, band = scale * error, 3 * scale * sigma
        when, width = broken(times, np.c_[times, band], extremes(band, 400)).T
        plot.fill_between(when, -width, width, label="±3σ, as the estimator claims", **_BAND)
        at = extremes(error)
        plot.plot(
            *broken(times, np.c_[times, error], at).T, color=INK, linewidth=0.6, label="estimate − truth"
        )
        # A wild start must not flatten the rest.
        limit = 1.3 * max(np.percentile(np.abs(error), 97), np.percentile(band, 85), 1e-6)
        limit = float(np.clip(1.05 * np.abs(error).max(), limit, 3 * limit))
        plot.set(ylabel=f"{name} ({unit})", ylim=(-limit, limit))
        _mark_beyond(plot, times[at], error[at], limit)
    legend(figure, axes[0])
    return figure


def draw_uncertainty(trail: Trail) -> Figure:
    figure, axes = _panels(trail, 3, 1.1)
    variances = np.einsum("nii->in", trail.covariances)
    for plot, variance, (name, unit, scale) in zip(axes, variances, _AXES, strict=True):
        band = 3 * scale * np.sqrt(np.maximum(variance, 0))
        at = extremes(band, 400)
        times = trail.times[at] - trail.times[0]
        plot.fill_between(times, 0, band[at], **_BAND)
        plot.plot(times, band[at], color=BLUE)
        limit = 1.1 * max(min(band.max(), 4 * np.percentile(band, 85)), 1e-6)
        plot.set(ylabel=f"3σ of {name} ({unit})", ylim=(0, limit))
        _mark_beyond(plot, times, band[at], limit)
    return figure


def draw_distances(runs: Sequence[Run]) -> Figure:
    start = min(run.trail.times[0] for run in runs)
    figure, (plot,) = panels(1, 2.6, max(run.trail.times[-1] for run in runs) - start)
    for run, (colour, width) in zip(runs, pens(len(runs), 0.8), strict=True):
        if run.errors is not None:
            times, distances = _binned_rms(run.errors.times - start, run.errors.distances, 250)
            plot.plot(times, np.maximum(distances, 1e-4), color=colour, lw=width, label=label(run.label))
    plot.set(ylabel="distance from the truth (m)", yscale="log")
    plot.yaxis.set_major_formatter("{x:g}")
    plot.yaxis.set_minor_formatter("")
    plot.grid(which="minor", axis="y", alpha=0.5)
    legend(figure, plot)
    return figure


def draw_status(run: Run) -> Figure:
    times = run.trail.times - run.trail.times[0]
    lanes = list(_lanes(run, times))
    figure, (plot,) = _panels(run.trail, 1, 0.36 * len(lanes))
    for row, (status, reason, held) in enumerate(lanes):
        plot.broken_barh(_spans(times, held), (row - 0.15, 0.4), color=STATUSES[status], lw=0.8)
        plot.text(0, row - 0.22, f" {label(reason, 160)}", color=INK, size=8, clip_on=True, in_layout=False)
    plot.set_yticks(range(len(lanes)), [status for status, _, _ in lanes])
    plot.set_ylim(len(lanes) - 0.5, -0.7)
    return figure


def _lanes(run: Run, times: Floats) -> Iterator[tuple[str, str, NDArray[np.bool_]]]:
    """A status, a reason, and which estimates had them."""
    explained = {each.status for each in run.summary.lapses}
    for status in STATUSES:
        if status not in explained and (held := run.trail.statuses == status).any():
            yield status, "", held
    midpoints = (times[1:] + times[:-1]) / 2  # which no rounding of a stamp crosses
    for longest, group in run.summary.by_cause():
        held = np.zeros(len(times), bool)
        for first, after in np.searchsorted(midpoints, [(each.start, each.end) for each in group]):
            held[first : max(after, first + 1)] = True
        yield longest.status, longest.reason, held


def _spans(times: Floats, held: NDArray[np.bool_]) -> list[tuple[float, float]]:
    """Starts and lengths. A slice of time is painted if `held` is true at any moment of it."""
    edges = np.linspace(0, max(times[-1], 1e-3), 801)
    painted = held[np.searchsorted(times, edges[:-1], side="right") - 1]
    painted |= np.histogram(times[held], edges)[0] > 0
    changes = edges[np.flatnonzero(np.diff(np.r_[False, painted, False]))].reshape(-1, 2)
    return [(begin, end - begin) for begin, end in changes]


def draw_innovations(run: Run) -> Figure:
    figure, axes = _panels(run.trail, len(run.innovations), 1.55)
    for plot, (topic, rows) in zip(axes, run.innovations.items(), strict=True):
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        times, accepted = rows[:, 0] - run.trail.times[0], rows[:, 3] > 0
        sizes = normalized_sizes(rows)
        limit = float(np.clip(1.2 * np.nanpercentile(sizes, 99.9), 2, 8))
        for chosen, colour, marker, name in (
            (accepted, BLUE, ".", "used"),
            (~accepted, RED, "x", "rejected"),
        ):
            at = np.flatnonzero(chosen)[spread(int(chosen.sum()), 3000 if name == "used" else 600)]
            shown = np.minimum(sizes[at], 0.97 * limit)
            style: dict[str, Any] = {
                "markersize": 4,
                "markeredgewidth": 0.7 * (name != "used"),
                "rasterized": True,
            }
            plot.plot(times[at], shown, marker, color=colour, alpha=0.45, label=name, **style)
        if accepted.any():
            plot.plot(
                *_binned_rms(times[accepted], sizes[accepted], 80), color=INK, label="RMS of those used"
            )
        plot.axhline(1, color=MUTED, linestyle="--", linewidth=0.8, label="RMS if the noise is right")
        plot.set(title=label(topic), ylabel="σ", ylim=(0, limit))
    legend(figure, axes[0])
    return figure


def draw_height_and_tilt(trail: Trail) -> Figure:
    figure, axes = _panels(trail, 3, 1.15)
    shown = spread(len(trail), 2000)
    values = trail.rows[shown, 2:5] * (1.0, np.degrees(1), np.degrees(1))
    for plot, title, column in zip(axes, ("height (m)", "roll (°)", "pitch (°)"), values.T, strict=True):
        plot.plot(trail.times[shown] - trail.times[0], column, color=BLUE)
        plot.set(title=title)
    return figure


def draw_calibrations(run: Run) -> Figure:
    figure, axes = _panels(run.trail, len(run.calibrations), 1.15)
    for plot, (name, rows) in zip(axes, run.calibrations.items(), strict=True):
        times, values, sigmas = rows[spread(len(rows), 500)].T
        times = times - run.trail.times[0]
        plot.fill_between(times, values - 3 * sigmas, values + 3 * sigmas, label="±3σ", **_BAND)
        plot.plot(times, values, color=BLUE, label="estimate")
        low, high = np.percentile(values, (3, 97))
        margin = max(4 * np.median(sigmas), 0.2 * (high - low), 1e-9)
        plot.set(
            title=f"{label(name)}: {values[-1]:.5g} ± {sigmas[-1]:.2g}", ylim=(low - margin, high + margin)
        )
    legend(figure, axes[0])
    return figure


def normalized_sizes(innovations: Floats) -> Floats:
    """Mahalanobis distances per dimension, whose RMS is 1 when the noise is right."""
    return np.asarray(innovations[:, 1] / np.sqrt(np.maximum(innovations[:, 2], 1)))


def _panels(trail: Trail, count: int, height: float) -> tuple[Figure, list[Axes]]:
    return panels(count, height, trail.times[-1] - trail.times[0])


def _mark_beyond(plot: Axes, times: Floats, values: Floats, limit: float) -> None:
    if (beyond := np.abs(values) > limit).any():
        edge = 0.96 * limit * np.sign(values[beyond])
        plot.plot(times[beyond], edge, "d", color=RED, markersize=2.5)
        plot.set_title(
            f"red: off the scale, up to {float(f'{np.abs(values).max():.3g}'):,g}",
            loc="right",
            color=RED,
            size=8,
        )


def _binned_rms(times: Floats, values: Floats, bins: int) -> tuple[Floats, Floats]:
    """NaN where a stretch of time has no value, so that a gap shows as one."""
    counts, edges = np.histogram(times, max(1, min(bins, len(times) // 4)))
    squares = np.histogram(times, edges, weights=values**2)[0]
    return (edges[:-1] + edges[1:]) / 2, np.sqrt(np.abs(squares) / np.where(counts, counts, np.nan))
