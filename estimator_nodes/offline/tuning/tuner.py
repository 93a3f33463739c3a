"""Tuning on any number of bags, of which any may be bad."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from estimator_nodes.errors import InputError
from estimator_nodes.offline.track import Floats
from estimator_nodes.offline.tuning.knobs import Knob, values_at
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
        excuses = [_excuse(*pair) for pair in zip(fitted, held_out, strict=True)]
        if all(excuses):
            raise InputError(excuses[0])
        self.skipped = [
            f"{each.bag} is left out: {why}" for each, why in zip(trials, excuses, strict=True) if why
        ]
        kept = [index for index, why in enumerate(excuses) if not why]
        self._trials = [trials[index] for index in kept]
        self._as_given = _costs([fitted[index] for index in kept])
        self.before = _figures([held_out[index] for index in kept])

    def improvements(self, rounds: int) -> Iterator[Values]:
        """After each round, the best values so far of the parameters that have changed."""
        knobs = self._knobs
        sampled = self._trials[0].setup.configure()[0].kind not in GAUSSIAN
        probe = 0.4 if sampled else 0.04  # it must stand out from the luck of the draw
        all_set = all(knob.start == knob.declaration.value for knob in knobs)
        at_origin = self._as_given if all_set else self._evaluate([np.zeros(len(knobs))])[0]
        for point, cost in search(self._evaluate, len(knobs), at_origin, rounds, probe):
            turned = [(knob, turn) for knob, turn in zip(knobs, point, strict=True) if turn]
            yield values_at(turned) if cost < self._as_given.sum() else {}

    def held_out(self, values: Values) -> dict[str, float]:
        return _figures(self._scores([(values, True)])[0])

    def _evaluate(self, points: Sequence[Floats]) -> list[Floats]:
        choices = [(values_at(zip(self._knobs, point, strict=True)), False) for point in points]
        return [_costs(scores) for scores in self._scores(choices)]

    def _scores(self, choices: Sequence[tuple[Values, bool]]) -> list[list[Score | str]]:
        """For each choice, a score or an excuse for each bag."""
        scores, calls = [], [(trial, *choice) for choice in choices for trial in self._trials]
        for score in self._workers.map(_attempt, calls):
            scores.append(score)
            self._on_replay()
        count = len(self._trials)
        return [scores[index : index + count] for index in range(0, len(scores), count)]


def _attempt(trial: Trial, values: Values, held_out: bool) -> Score | str:
    try:
        return trial.score(values, held_out)
    except InputError as error:
        return str(error)
    except Exception as error:  # one bad bag, or one wild choice of values, must not end a long run
        return f"The replay failed: {error!r}."


def _excuse(*scores: Score | str) -> str:
    return next((each for each in scores if isinstance(each, str)), "")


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
