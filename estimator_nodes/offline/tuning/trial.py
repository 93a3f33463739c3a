"""Scoring one choice of parameters on one bag."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.evaluation import compare_with_truth
from estimator_nodes.offline.replay.selection import Window
from estimator_nodes.offline.replay.session import Session
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.trail import Entry, Floats, Trail

STRETCHES = 200
COST_OF = "cost of "  # and a topic, as the name of a figure
_OUTLIER = 25.0  # a squared Mahalanobis distance


@dataclass(frozen=True)
class Score:
    costs: Floats  # of each stretch of time; they add up to a mean negative log-likelihood
    figures: dict[str, float]
    fitted: float  # seconds
    warnings: Sequence[str]


@dataclass(frozen=True)
class _Samples:
    times: Floats
    costs: Floats
    figures: Mapping[str, Floats]


@dataclass(frozen=True)
class Trial:
    bag: Path
    setup: Setup
    window: Window
    truths: Sequence[Trajectory]  # none, or one for each namespace
    fitted_share: float  # of the window; the rest is held out

    def score(self, values: Mapping[str, Any], held_out: bool = False) -> Score:
        """The held-out part is run from the same start, since only there is the initial pose known."""
        with Bag(self.bag) as bag:
            start, stop = self.window.within(bag)
            fitted = self.fitted_share * seconds(stop - start)
            window = self.window if held_out else Window(self.window.start, fitted)
            session = Session(bag, self.setup.overriding(values), window)
            samples = self._against_truth(session) if self.truths else _innovations(session)
        # Samples bear the headers' stamps, whose clock may not be the recorder's.
        first = float(samples.times.min())
        split = first + fitted
        since, until = (split, first + seconds(stop - start)) if held_out else (first, split)
        chosen = samples.times >= since
        if not chosen.any():
            raise InputError(f"{self.bag} has nothing to score after its first {fitted:.0f} s.")
        times, costs = np.minimum(samples.times[chosen], until), samples.costs[chosen]
        stretches = np.histogram(times, STRETCHES, (since, until), weights=costs / len(costs))[0]
        known = {name: each[chosen & np.isfinite(each)] for name, each in samples.figures.items()}
        figures = {name: float(each.mean()) for name, each in known.items() if len(each)}
        return Score(
            stretches, figures, fitted, [*session.bag.damage, *chain(*map(session.warnings, session.nodes))]
        )

    def _against_truth(self, session: Session) -> _Samples:
        """The likelihood of the truth is highest for small errors inside a covariance of their own size."""
        rows: dict[str, list[Entry]] = {node.name: [] for node in session.results}
        for node, _, cycle in session:
            if node.name in rows:
                rows[node.name] += map(Trail.entry, cycle.estimates)
        trails = map(Trail.from_entries, rows.values())
        errors = [compare_with_truth(trail, truth) for trail, truth in zip(trails, self.truths, strict=True)]
        nees = np.concatenate([each.nees for each in errors])
        volumes = np.concatenate([np.linalg.slogdet(each.covariances)[1] for each in errors])
        # Far out the cost grows only slowly, so that one slip does not decide the whole fit.
        softened = np.minimum(nees, _OUTLIER) + _OUTLIER * np.log(np.maximum(nees / _OUTLIER, 1))
        figures = {"squared_error": np.concatenate([each.distances**2 for each in errors]), "nees": nees}
        return _Samples(np.concatenate([each.times for each in errors]), (softened + volumes) / 2, figures)


def _innovations(session: Session) -> _Samples:
    rows: list[tuple[float, float, float, int, int]] = []
    topics: dict[str, int] = {}

    def record(topic: str, stamp: int, innovation: Innovation) -> None:
        number, size = topics.setdefault(topic, len(topics)), len(innovation.residual)
        rows.append((seconds(stamp), innovation.distance, innovation.log_likelihood, size, number))

    for node in session.estimators:
        node.engine.monitor.on_innovation = record
    for _ in session:
        pass
    table = np.reshape(rows, (-1, 5))
    times, distances, log_likelihoods, dimensions, sources = table[np.isfinite(table).all(axis=1)].T
    if not len(times):
        raise InputError("No sensor gave an innovation to fit the noise to; give --truth.")
    # An outlier costs the same however far out it is, so that it does not inflate the noise.
    capped = np.minimum(distances**2, _OUTLIER)
    sizes = np.where(capped < _OUTLIER, capped / dimensions, np.nan)
    costs = (capped - distances**2) / 2 - log_likelihoods
    shares = {COST_OF + topic: np.where(sources == number, costs, np.nan) for topic, number in topics.items()}
    return _Samples(times, costs, {"nis": sizes} | shares)
