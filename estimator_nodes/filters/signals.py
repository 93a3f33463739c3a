"""What a sensor's readings show by themselves: their noise, their steps, and whether they have stuck.

Also the running test that sets them against a filter: a trend in their innovations.
"""

import math

import numpy as np

from estimator_nodes.filters.compiled import Array, kernel

SURPRISING = 4.0
"""Standard deviations. Beyond them, every likelihood has a heavy tail."""
TREND_TIME = 0.5  # s
_LAST, _CHANGE, _EARLIER, _LAG, _VARIANCE, _QUIET, _RUN, _USUAL, _ROWS = range(9)
_RATE = 0.05  # at which each statistic follows a reading
_LEAST_USUAL, _USUAL_TIME = 0.1, 20.0  # standard deviations, and s
_SMOOTH = 1e-6  # of the claimed variance; less is no noise


class Signal:
    """Running statistics of each row of a reading, up to and including this one.

    A row is stuck once its run of repeats has a chance below `implausible`.
    """

    __slots__ = ("dt", "habit", "noise", "rows", "stepped", "stuck", "time")

    def __init__(
        self, before: "Signal | None", time: float, z: Array, claimed: Array, implausible: float
    ) -> None:
        self.time, self.noise = time, claimed.copy()
        """Drivers' covariances never admit to vibration, so the claim is raised to what the readings show."""
        self.dt, self.stepped, self.stuck = 0.0, 0, 0  # the last two have a bit for each row
        self.habit = 0.0
        """It grows with each step before this reading, and fades. Some robots do move in steps."""
        if before is None or len(before.noise) != len(z):
            self.rows = np.zeros((_ROWS, len(z)))
            self.rows[_LAST], self.rows[_VARIANCE] = z, claimed.diagonal()
            self.rows[_QUIET], self.rows[_USUAL] = 1.0, SURPRISING * _LEAST_USUAL
            return
        self.dt, self.rows = time - before.time, before.rows.copy()
        if before.habit or before.stepped:
            self.habit = (before.habit + 2 * bool(before.stepped)) * math.exp(-abs(self.dt) / _USUAL_TIME)
        self.stepped, self.stuck = _include(self.rows, z, self.noise, self.dt, implausible)

    @property
    def change(self) -> Array:
        """The reading, less the one before."""
        return np.asarray(self.rows[_CHANGE])

    @property
    def step(self) -> Array:
        """The change before that, in which a step is seen."""
        return np.asarray(self.rows[_EARLIER])

    def learn_usual(self, trend: Array, dt: float, counts: int) -> None:
        """Sound sensors differ a little, and on some robots more than on others."""
        for i, size in enumerate(trend.tolist()):
            growth = (counts >> i & 1) * dt / _USUAL_TIME * (min(size**2, SURPRISING) - 1)
            self.rows[_USUAL, i] = max(self.rows[_USUAL, i] * math.exp(growth), _LEAST_USUAL)


@kernel
def _include(rows: Array, z: Array, noise: Array, dt: float, implausible: float) -> tuple[int, int]:
    stepped = stuck = 0
    for i in range(len(z)):
        change, before = z[i] - rows[_LAST, i], rows[_CHANGE, i]
        # A step stands out from the noise, and from the changes on both sides. A spike or a ramp does not.
        least = SURPRISING * math.sqrt(3 * rows[_VARIANCE, i])
        stepped |= (abs(before) > max(least, 3 * abs(change), 3 * abs(rows[_EARLIER, i]))) << i
        if change:
            _learn_noise(rows, i, (change - before) ** 2 / 6, noise[i, i])
        else:
            rows[_RUN, i] += 1
            stuck |= (z[i] != 0 and max(rows[_QUIET, i], _RATE) ** rows[_RUN, i] < implausible) << i
        rows[_LAG, i] = change + rows[_LAG, i] * math.exp(-2 * dt / TREND_TIME)
        rows[_LAST, i], rows[_CHANGE, i], rows[_EARLIER, i] = z[i], change, before or rows[_EARLIER, i]
        noise[i, i] = max(rows[_VARIANCE, i], noise[i, i])
    return stepped, stuck


@kernel
def _learn_noise(rows: Array, i: int, square: float, claimed: float) -> None:
    """Second differences leave out any steady change, and their median leaves out steps and spikes."""
    is_above_median = square > 0.455 * rows[_VARIANCE, i]
    rows[_VARIANCE, i] = max(rows[_VARIANCE, i] * math.exp(_RATE * (4 * is_above_median - 2)), claimed / 100)
    # Coarse counts repeat, and a simulator's signal is smooth. A run counts when it ends, and only in part.
    quiet = 1 - (1 - rows[_QUIET, i]) * (1 - _RATE) ** min(rows[_RUN, i], 1 / _RATE)
    rows[_QUIET, i], rows[_RUN, i] = quiet + _RATE * ((square < _SMOOTH * claimed) - quiet), 0


@kernel
def follow_trend(
    trend: Array, residual: Array, S: Array, rows: Array, dt: float, counts: int, coarse: int
) -> float:
    """Update the innovations' running mean, in units of its usual size. Gives the evidence against it.

    That is from the rows that have a bit in `counts`. While readings change fast, a filter trails them and
    sensors differ in their timing, which is allowed for. The `coarse` rows are compared with an estimate
    whose own error lasts, so that no mean can shrink it.
    """
    evidence, share = 0.0, min(dt / TREND_TIME, 0.25)
    for i in range(len(trend)):
        white = residual[i] / math.sqrt(S[i, i] + rows[_LAG, i] ** 2)
        if math.isfinite(white):
            usual = 0.5 if coarse >> i & 1 else rows[_USUAL, i]
            trend[i] += share * (min(max(white, -SURPRISING), SURPRISING) / usual - trend[i])
        evidence += (counts >> i & 1) * share * max(trend[i] ** 2 - SURPRISING**2, 0.0) / 2
    return evidence
