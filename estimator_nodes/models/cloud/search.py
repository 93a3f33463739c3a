"""Proposing the places from which a sweep may have been seen.

Seen from above, its walls are correlated with those of the map, at every heading. Each peak is then given a
height, and matched.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.models.cloud.cells import Rows
from estimator_nodes.models.cloud.matching import Match, difference, fit_of, match, merit_of, moved
from estimator_nodes.models.cloud.surfaces import ROUGH, Surfaces, placed
from estimator_nodes.models.cloud.sweep import UPRIGHT, Sweep
from estimator_nodes.models.transform import IDENTITY, Transform

_SIGHT, _TILE = 40, 88  # pixels: how far from the robot walls count, and from a tile's middle it may be
QUARTERS = range(4)  # of a turn. Each has its own peaks, since a room may look alike both ways
_HEADINGS, _PEAKS = 18, 4  # in each
_STRAYING = 0.1  # the fit that it costs to be a radian from a guess, or as far as it may be off


class Search:
    def __init__(self, surfaces: Surfaces) -> None:
        self.surfaces, self._pixel = surfaces, surfaces.levels[ROUGH].size

    @cached_property
    def tiles(self) -> Array:
        """Middles, as x and y, from which `around` covers the whole map with its default radius."""
        points, side = self.surfaces.points(ROUGH)[:, :2], 2 * _TILE * self._pixel
        corner = np.percentile(points, (1, 99), axis=0).mean(axis=0)
        pairs = np.round((points - corner) / side).view(complex)
        tiles, counts = np.unique(pairs, return_counts=True)
        return as_vector(
            corner + side * tiles[counts >= min(_SIGHT, counts.max())].view(float).reshape(-1, 2)
        )

    def around(
        self,
        sweep: Sweep,
        middle: Iterable[float],
        radius: float = math.inf,
        quarters: Iterable[int] = QUARTERS,
    ) -> list[Match]:
        """The distinct places, at any heading, up to `radius` from this x and y each way, best first."""
        from scipy import fft, ndimage

        level, walls = self._levelled(sweep)
        reach = math.ceil(min(radius / self._pixel, _TILE))
        side = fft.next_fast_len(2 * (reach + _SIGHT), real=True)
        corner = np.fromiter(middle, float, 2) - side // 2 * self._pixel
        near = self.surfaces.around(corner + side / 2 * self._pixel, side / 2 * self._pixel)
        spectrum, guesses = fft.rfft2(self._picture(near, corner, side)), []
        inner = slice(side // 2 - reach, side // 2 + reach + 1)
        for quarter in quarters:
            scores, yaws = (each[inner, inner] for each in _correlate(spectrum, walls, quarter))
            peaks = np.argwhere((scores == ndimage.maximum_filter(scores, 5)) & (scores > 0))
            for i, j in peaks[np.argsort(-scores[tuple(peaks.T)])[:_PEAKS]]:
                x, y = corner + np.add((i, j), inner.start + 0.5) * self._pixel
                guesses.append(Transform.from_planar(x, y, yaws[i, j]) @ level)
        return self._best_of(sweep, guesses)

    def at(self, sweep: Sweep, x: float, y: float, yaw: float) -> list[Match]:
        """With the height, the roll and the pitch that fit there."""
        return self._best_of(sweep, [Transform.from_planar(x, y, yaw) @ self._levelled(sweep)[0]])

    def _levelled(self, sweep: Sweep) -> tuple[Transform, Array]:
        """The turn that makes the sweep's floors level, and its walls after that, as x + iy in pixels."""
        normals, up = sweep.normals, np.array([0.0, 0.0, 1.0])
        for least in (UPRIGHT, 0.9, 0.97):
            cosines = normals @ up
            up = up + np.sign(cosines) * (np.abs(cosines) > least) @ normals
            up /= np.linalg.norm(up)
        level = moved(IDENTITY, np.array([0, 0, 0, up[1], -up[0], 0]) / np.sinc(math.acos(up[2]) / math.pi))
        walls = placed(sweep.probes[sweep.is_wall], level) @ np.array([1, 1j, 0]) / self._pixel
        return level, walls[np.abs(walls) < _SIGHT]

    def _picture(self, points: Array, corner: Array, side: int) -> Rows:
        """How near each pixel is to a wall, less the mean around it, or a thicket would fit every sweep."""
        from scipy import ndimage

        normals = self.surfaces.normals(points, ROUGH)
        walls = points[self.surfaces.is_flat | (np.abs(normals[:, 2]) < UPRIGHT) & normals.any(axis=1)]
        is_open = np.ones((side, side), bool)
        is_open[tuple(((walls[:, :2] - corner) / self._pixel).astype(int).clip(0, side - 1).T)] = False
        nearness = np.exp(-0.5 * ndimage.distance_transform_edt(is_open) ** 2)
        return np.asarray(nearness - ndimage.uniform_filter(nearness, 9) / 2, np.float32)

    def _best_of(self, sweep: Sweep, guesses: Iterable[Transform]) -> list[Match]:
        few, distinct = sweep._replace(points=sweep.probes), list[Match]()
        rough = [match(self.surfaces, few, self._at_height(few.points, guess)) for guess in guesses]
        for one in sorted(rough, key=lambda each: -each.fit):
            if distinct and one.fit < distinct[0].fit * 2 / 3:
                break
            one = match(self.surfaces, sweep, one.pose, self._pixel)
            if not any(is_same_place(one.pose, other.pose, self.surfaces) for other in distinct):
                distinct.append(one)
        return sorted(distinct, key=lambda each: -merit_of(self.surfaces, sweep, each))

    def _at_height(self, points: Array, guess: Transform) -> Transform:
        """Each point votes for the heights that would put it on something in its column of the map."""
        from scipy import ndimage

        if self.surfaces.is_flat:
            return guess
        near, seen = self.surfaces.around(guess.translation, _SIGHT * self._pixel), placed(points, guess)
        columns, own = (np.floor(each[:, :2] / self._pixel) @ (1, 2**21) for each in (near, seen))
        order = np.argsort(columns)
        first, end = (columns[order].searchsorted(own, side) for side in ("left", "right"))
        voter = np.repeat(np.arange(len(seen)), counts := end - first)
        if not len(voter):
            return guess
        rises = near[order[np.arange(len(voter)) + (end - counts.cumsum())[voter]], 2] - seen[voter, 2]
        bins = ((rises - rises.min()) / self._pixel * 2).astype(int)
        votes = ndimage.gaussian_filter1d(np.bincount(bins, counts[voter] ** -0.5), 1.0, mode="constant")
        return Transform((0.0, 0.0, float(rises.min() + (votes.argmax() + 0.5) * self._pixel / 2))) @ guess


def _correlate(spectrum: Array, walls: Array, quarter: int) -> tuple[Rows, Rows]:
    """Each pixel's best score, and the heading that gives it."""
    from scipy import fft

    shape = len(spectrum), len(spectrum)
    scores, yaws = np.full((2, *shape), -math.inf, np.float32)
    for yaw in (quarter + np.arange(_HEADINGS) / _HEADINGS) * math.pi / 2:
        mirrored, sweep = np.round(-walls * np.exp(1j * yaw)), np.zeros(shape, np.float32)
        sweep[mirrored.real.astype(int), mirrored.imag.astype(int)] = 1.0
        score = fft.irfft2(spectrum * fft.rfft2(sweep), shape)
        np.putmask(yaws, score > scores, yaw)
        np.maximum(scores, score, out=scores)
    return scores, yaws


def track(
    surfaces: Surfaces,
    sweep: Sweep,
    guesses: Sequence[Transform],
    reach: float,
    enough: float,
    radius: float = 0.0,
) -> Match:
    """The match from the first guess that gives a fit of `enough`, or else the best, after a search too.

    That best has its merit for a fit, since anything may fit a little by chance.
    The guesses may misplace the sweep's points by `reach` metres. The search goes that far, or `radius`.
    """
    far, tried = surfaces.basin, []
    for guess, within in (
        (guess, within) for guess in guesses for within in dict.fromkeys((min(reach, far), far))
    ):
        tried.append(match(surfaces, sweep, guess, within))
        if (found := tried[-1]).fit >= enough:
            # Large cells blur small things, past which a sweep may then slide.
            has_moved = math.dist(found.pose.translation, guess.translation) > 2 * sweep.cell
            if has_moved and fit_of(surfaces, sweep, guess) >= enough:
                return max(found, match(surfaces, sweep, guess, 0.0), key=lambda each: each.fit)
            return found
    if (reach := max(reach, radius)) > far:
        tried += Search(surfaces).around(sweep, guesses[0].translation, reach)

    def cost(each: Match) -> float:
        change = difference(each.pose, guesses[0])
        return _STRAYING * (math.hypot(*change[:3]) / max(reach, far) + math.hypot(*change[3:])) - each.fit

    return min((each._replace(fit=merit_of(surfaces, sweep, each)) for each in tried), key=cost)


def is_same_place(one: Transform, other: Transform, surfaces: Surfaces) -> bool:
    gap = difference(one, other)
    return (
        math.hypot(*gap[:3]) < surfaces.levels[ROUGH].size and math.hypot(*gap[3:]) < math.pi / 2 / _HEADINGS
    )
