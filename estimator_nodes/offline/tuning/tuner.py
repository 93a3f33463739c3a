"""Tuning on any number of bags, of which any may be bad."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from estimator_nodes.core.settings.estimator import NONPARAMETRIC
from estimator_nodes.errors import InputError
from estimator_nodes.offline.replay.job import explain_failure
from estimator_nodes.offline.trail import Floats
from estimator_nodes.offline.tuning.knobs import Knob, values_at
from estimator_nodes.offline.tuning.search import search
from estimator_nodes.offline.tuning.trial import COST_OF, STRETCHES, Score, Trial
from estimator_nodes.offline.workers import Workers

Values = Mapping[str, Any]
Outcome = Score | str  # or the reason why there is none

_ROUGH_ROUNDS = 3
_ROUGH_SHARE = 1 / 3
_LONG = 450.0  # seconds
_AS_ACCURATE = 1.02  # a factor on the RMSE
_AS_LIKELY = 0.1  # nats that a sensor's readings may lose


class Tuner:
    def __init__(
        self, trials: Sequence[Trial], knobs: Sequence[Knob], workers: Workers, on_replay: Callable[[], None]
    ) -> None:
        """Score the parameters as they are. A bag on which that fails is left out, with a warning."""
        self._knobs, self._workers, self._on_replay = knobs, workers, on_replay
        (outcomes,) = self._outcomes(trials, [{}], held_out=True)
        pairs = list(zip(trials, outcomes, strict=True))
        self._scored = [(trial, score) for trial, score in pairs if isinstance(score, Score)]
        if not self._scored:
            raise InputError(str(outcomes[0]))
        self.warnings = [
            *dict.fromkeys(text for _, score in self._scored for text in score.warnings),
            *(f"{trial.bag} is left out: {why}" for trial, why in pairs if isinstance(why, str)),
        ]
        self.before = self.after = _figures([score for _, score in self._scored])
        self._trials = [trial for trial, _ in self._scored]

    def improvements(self, rounds: int) -> Iterator[Values]:
        """After each round, the latest changes that also do better on the data that was not fitted."""
        sampled = any(each.kind in NONPARAMETRIC for each in self._trials[0].setup.configure())
        probe = 0.4 if sampled else 0.04  # it must stand out from the luck of the draw
        stages = self._stages(rounds)
        self._knobs = self._effective(stages[0][0])
        point = np.zeros(len(self._knobs))
        best: Values = {}
        for trials, count in stages if self._knobs else ():
            as_given = _costs(self._outcomes(trials, [{}])[0]).sum()
            start = point
            for point, cost in search(partial(self._evaluate, trials), start, count, probe):
                turned = [(knob, turn) for knob, turn in zip(self._knobs, point, strict=True) if turn]
                if cost < as_given and self._holds_up(values := values_at(turned)):
                    best = values
                yield best

    def _holds_up(self, values: Values) -> bool:
        """A better score must not cost accuracy, nor the fit of a slow sensor, which hardly counts in it."""
        before, figures = self.before, _figures(self._outcomes(self._trials, [values], held_out=True)[0])
        losses = [figures.get(name, math.inf) - before[name] for name in before if name.startswith(COST_OF)]
        is_accurate = figures.get("rmse", 0) <= _AS_ACCURATE * before.get("rmse", 0)
        is_better = is_accurate and max(losses, default=0) < _AS_LIKELY and figures["cost"] < before["cost"]
        if is_better:
            self.after = figures
        return is_better

    def _effective(self, trials: Sequence[Trial]) -> list[Knob]:
        """Most noise parameters belong to models that are not in use, so whole families are tried at once."""
        families = list(dict.fromkeys(knob.family for knob in self._knobs))
        turns = [np.array([0.5 * (knob.family == each) for knob in self._knobs]) for each in ("", *families)]
        unturned, *turned = self._evaluate(trials, turns)
        idle = [family for family, costs in zip(families, turned, strict=True) if (costs == unturned).all()]
        return [knob for knob in self._knobs if knob.family not in idle]

    def _stages(self, rounds: int) -> list[tuple[list[Trial], int]]:
        """The start of a long bag brings the search near the optimum; from there, one step is enough."""
        short = [
            replace(trial, fitted_share=trial.fitted_share * _ROUGH_SHARE) if score.fitted > _LONG else trial
            for trial, score in self._scored
        ]
        if rounds == 1 or all(score.fitted <= _LONG for _, score in self._scored):
            return [(self._trials, rounds)]
        rough = min(rounds - 1, _ROUGH_ROUNDS)
        return [(short, rough), (self._trials, rounds - rough)]

    def _evaluate(self, trials: Sequence[Trial], points: Sequence[Floats]) -> list[Floats]:
        choices = [values_at(zip(self._knobs, point, strict=True)) for point in points]
        return [_costs(outcomes) for outcomes in self._outcomes(trials, choices)]

    def _outcomes(
        self, trials: Sequence[Trial], choices: Sequence[Values], held_out: bool = False
    ) -> list[list[Outcome]]:
        """For each choice of values, one for each bag."""
        outcomes, calls = [], [(trial, values, held_out) for values in choices for trial in trials]
        for outcome in self._workers.map(_attempt, calls):
            outcomes.append(outcome)
            self._on_replay()
        return [outcomes[index : index + len(trials)] for index in range(0, len(outcomes), len(trials))]


def _attempt(trial: Trial, values: Values, held_out: bool) -> Outcome:
    try:
        return trial.score(values, held_out)
    except Exception as error:  # one bad bag, or one wild choice of values, must not end a long run
        return explain_failure(error)


def _costs(outcomes: Sequence[Outcome]) -> Floats:
    costs = [each.costs if isinstance(each, Score) else np.full(STRETCHES, np.inf) for each in outcomes]
    joined: Floats = np.concatenate(costs) / len(outcomes)
    return np.where(np.isfinite(joined), joined, np.inf)


def _figures(outcomes: Sequence[Outcome]) -> dict[str, float]:
    """Means over the bags."""
    rows = [each.figures for each in outcomes if isinstance(each, Score)]
    names = dict.fromkeys(name for row in rows for name in row)
    figures = {name: float(np.mean([row[name] for row in rows if name in row])) for name in names}
    if "squared_error" in figures:
        figures["rmse"] = math.sqrt(figures.pop("squared_error"))
    return figures | {"cost": float(_costs(outcomes).sum())}
