"""Tuning on any number of bags, of which any may be bad."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from estimator_nodes.errors import InputError
from estimator_nodes.offline.track import Floats
from estimator_nodes.offline.tuning.knobs import Knob
from estimator_nodes.offline.tuning.search import search
from estimator_nodes.offline.tuning.trial import STRETCHES, Score, Trial
from estimator_nodes.offline.workers import Workers
from estimator_nodes.settings.estimator import GAUSSIAN

Values = Mapping[str, Any]


class Tuner:
    def __init__(
        self, trials: Sequence[Trial], knobs: Sequence[Knob], workers: Workers, on_replay: Callable[[], None]
    ) -> None:
        """Score the parameters as they are. Bags on which that fails are left out, and named in `skipped`."""
        self._trials, self._knobs, self._workers, self._on_replay = trials, knobs, workers, on_replay
        fitted, held_out = self._scores([({}, False), ({}, True)])
        failures = [
            next((each for each in pair if isinstance(each, str)), "")
            for pair in zip(fitted, held_out, strict=True)
        ]
        if all(failures):
            raise InputError(failures[0])
        self.skipped = [
            f"{trial.bag} is left out: {why}" for trial, why in zip(trials, failures, strict=True) if why
        ]
        kept = [index for index, why in enumerate(failures) if not why]
        self._trials = [trials[index] for index in kept]
        self._at_origin = _costs([fitted[index] for index in kept])
        self.before = _figures([held_out[index] for index in kept])

    def improvements(self, rounds: int) -> Iterator[Values]:
        """After each round, the best values so far of the parameters that have changed."""
        sampled = self._trials[0].setup.configure()[0].kind not in GAUSSIAN
        probe = 0.4 if sampled else 0.04  # it must stand out from the luck of the draw
        for point in search(self._evaluate, len(self._knobs), self._at_origin, rounds, probe):
            yield self._values(point)

    def held_out(self, values: Values) -> dict[str, float]:
        return _figures(self._scores([(values, True)])[0])

    def _values(self, point: Floats) -> Values:
        return {knob.name: knob.turned(turn) for knob, turn in zip(self._knobs, point, strict=True) if turn}

    def _evaluate(self, points: Sequence[Floats]) -> list[Floats]:
        return [_costs(scores) for scores in self._scores([(self._values(point), False) for point in points])]

    def _scores(self, choices: Sequence[tuple[Values, bool]]) -> list[list[Score | str]]:
        """For each choice, a score or an excuse for each bag."""
        scores = []
        for score in self._workers.map(
            _attempt, [(each, *choice) for choice in choices for each in self._trials]
        ):
            scores.append(score)
            self._on_replay()
        count = len(self._trials)
        return [scores[index : index + count] for index in range(0, len(scores), count)]


def _attempt(trial: Trial, values: Values, held_out: bool) -> Score | str:
    try:
        return trial.score(values, held_out)
    except InputError as error:
        return str(error)


def _costs(scores: Sequence[Score | str]) -> Floats:
    costs = [each.costs if isinstance(each, Score) else np.full(STRETCHES, np.inf) for each in scores]
    joined: Floats = np.concatenate(costs) / len(scores)
    return np.where(np.isfinite(joined), joined, np.inf)


def _figures(scores: Sequence[Score | str]) -> dict[str, float]:
    """Means over the bags."""
    rows = [each.figures for each in scores if isinstance(each, Score)]
    figures = {name: float(np.mean([row[name] for row in rows])) for name in (rows[0] if rows else ())}
    if "squared_error" in figures:
        figures["rmse"] = math.sqrt(figures.pop("squared_error"))
    return figures | {"cost": float(_costs(scores).sum())}
