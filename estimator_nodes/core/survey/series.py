"""What a sensor says of the robot's motion, on a clock that all of a recording's sensors share."""

import enum
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.core.survey.streams import Stream
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.transform import Transform

Values = NDArray[Any]
"""Real or complex, and NaN where the sensor cannot tell."""
Mask = NDArray[np.bool_]

TICK = 0.1  # s
BLUR = 0.5  # s: the least standard deviation of the Gaussian that averages the noise away
_GAP = 1.0  # s with no news, after which the motion is unknown
_ABSURD = 1e6  # such a step would swamp the sum of all the others


class Quantity(enum.Enum):
    """Each with the difference that means nothing, since a bias or a slope gives as much."""

    VELOCITY = "velocity", 0.04  # m/s, as forward + i · left
    TURN = "turn rate", 0.03  # rad/s
    SWAY = "sideways acceleration", 0.1  # m/s²

    def __init__(self, words: str, slack: float) -> None:
        self.words, self.slack = words, slack


class Misreading(NamedTuple):
    """A mistake that drivers make, and the values if this one has."""

    text: str  # {} is a sensor that shows it
    values: Values
    scale: float | None = None  # the factor that mends it


class Series(NamedTuple):
    topic: str
    part: str  # of the message
    quantity: Quantity
    values: Values  # one a tick
    trust: int  # of two that differ, with nothing else to go by, the higher is believed
    stuck: Mask | bool = False
    misreadings: Sequence[Misreading] = ()
    skid: float = 1.0  # it may read so many times too much, and the filter learns that
    blur: float = 0.0  # s, that the values have had already
    doubt: Array | float = 0.0  # how far off they may be
    is_biased: bool = False  # it may be off by a constant, and the filter learns that too
    is_size: bool = False  # it tells how fast, but not which way
    is_course: bool = False  # it is true only of a vehicle that goes where it points

    @property
    def key(self) -> tuple[str, str, Quantity]:
        return self.topic, self.part, self.quantity


class Resampler:
    """Takes numbers from one stream's messages to the ticks."""

    def __init__(self, ticks: Array, stream: Stream) -> None:
        self._edges = np.append(ticks, ticks[-1] + TICK) - TICK / 2
        self.times = np.maximum.accumulate(stream.times)
        self._intervals = np.diff(self.times)
        self.period = float(np.median(self._intervals)) if stream.count > 1 else math.inf

    def steps(self, steps: Values) -> Values:
        """The rate of something that changes by so much from each message to the next."""
        is_known = (abs(steps) < _ABSURD) & (self._intervals < max(_GAP, 3 * self.period))
        known, total = (
            np.diff(np.interp(self._edges, self.times, np.append(0, np.cumsum(each)))) / TICK
            for each in (is_known * self._intervals, np.where(is_known, steps, 0))
        )
        return np.where(np.isclose(known, 1, atol=1e-3), total, np.nan)

    def rates(self, rates: Values) -> Values:
        return self.steps(rates[1:] * self._intervals)

    def stuck(self, readings: Array, at_rest: float = 0.0) -> Mask:
        """Where a noisy sensor repeats itself. At rest, in a simulator, or in coarse counts, any may."""
        changes = np.diff(readings)
        is_held, moves = np.zeros(len(readings), bool), abs(readings) > at_rest
        for run in runs(changes == 0):
            lasts = self.times[run.stop] - self.times[run.start] > max(_GAP, 10 * self.period)
            is_held[run.start : run.stop + 1] = lasts and moves[run.start]
        free = moves & ~is_held
        zigzags = (changes[1:] * changes[:-1] < 0)[free[1:-1]]
        is_noisy = 4 * zigzags.sum() > len(zigzags)
        is_rare = 10 * np.isin(readings[free], readings[is_held]).sum() < free.sum()
        return self.rates(1.0 * (is_held & is_noisy & is_rare)) > 0


def blurred(values: Values, width: float) -> Values:
    reach = math.ceil(2.5 * width / TICK)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * TICK / max(width, 1e-9)) ** 2)
    return np.convolve(np.pad(values, reach, constant_values=np.nan), weights / weights.sum(), "valid")


def runs(mask: Mask) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return map(slice, edges[::2], edges[1::2])


def at_base(mount: Transform, velocities: Values, turns: Array) -> tuple[Values, Array]:
    """The robot's velocity and turn rate, from those of a level frame that it carries."""
    (xx, xy, _), (yx, yy, _), (_, _, up) = mount.matrix
    along_base = velocities.real * complex(xx, yx) + velocities.imag * complex(xy, yy)
    return along_base - 1j * up * turns * complex(*mount.translation[:2]), up * turns
