"""What the scans show when they are held against the wheels: a slip, a slide, a delay, a crooked mount."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses

_SUMS = Memo((0, 0j, 0j))  # a stamp, the way by the wheels, and by the lidar
_SPAN = 2 * SECOND  # over which steps are summed
_TOLERATED, _TOLERATED_SHARE = 0.3, 0.25  # m, and of the way
_NOISE = 0.01  # m or rad between a step of the wheels and that of the lidar
_PLAUSIBLE = 0.2  # s of delay, or rad of yaw
_STRAIGHT = 0.2  # rad a metre. In a bend, a lidar that sits further ahead than TF says drives crabwise too
_SLIDE = 0.05  # of the way
_MEMORY = 100.0  # m, or rad/s of change
_STEP = (
    SECOND * 2 // 3
)  # between two samples. It must outlast the delay, or the lag would come after the change


def check_slip(state: State, topic: str, wheels: Gaussian, measured: Gaussian) -> None:
    stamp, claimed, seen = _SUMS.get(state)
    fading = math.exp(-abs(state.stamp - stamp) / _SPAN)
    claimed, seen = fading * claimed + complex(*wheels.mean[:2]), fading * seen + complex(*measured.mean[:2])
    _SUMS.set(state, (state.stamp, claimed, seen))
    if abs(claimed - seen) > _TOLERATED + _TOLERATED_SHARE * abs(seen):
        state.monitor.distrust(
            topic,
            "slip",
            f"the wheels are {abs(claimed - seen):.1f} m off the way that its scans show, and are overruled; "
            "they slip, or their odometry is wrong.",
        )


class Slide(NamedTuple):
    """Wheels that nothing checks, as along a bare corridor, may be off by a share of the whole way.

    They seldom are, and particles that were spread so far would wander. So only the covariance allows
    for it, and a search within that mends it.
    """

    way: complex = 0j  # in the map's frame
    is_growing: bool = False
    density: object = None  # as the last scan left it

    @property
    def covariance(self) -> Array:
        spread = _SLIDE * np.array([self.way.real, self.way.imag, 0.0])
        return np.outer(spread, spread)

    def after(self, unchecked_way: complex | None, state: State) -> "Slide":
        way = self.way if state.belief.density is self.density else 0j  # or another sensor has had its say
        step = unchecked_way * cmath.rect(1.0, state.moments.mean[2]) if unchecked_way else 0j
        return Slide(max(way + step, way - step, key=abs), bool(step), state.belief.density)


class Correction(NamedTuple):
    delay: float = 0.0  # s
    yaw: float = 0.0


class WheelSample(NamedTuple):
    """The robot at one scan, which was read with this correction."""

    stamp: int
    by_lidar: Triple
    by_wheels: Triple
    lidars_rate: float  # of turn
    wheels_rate: float
    correction: Correction


class _Slope(NamedTuple):
    """Of a line through the origin, by least squares, in information form."""

    blur: float  # the error of one step's slope, however large the step
    information: float = _PLAUSIBLE**-2
    vector: float = 0.0

    def after(self, x: float, confirmed: float, y: float, misfit: float) -> "_Slope":
        """Noise in x would flatten the slope, so only as much of it counts as the lidar has `confirmed`.

        And a step counts for less if no plausible slope explains its misfit, since wheels also slip.
        """
        sure = math.copysign(min(abs(x), abs(confirmed)), x) if x * confirmed > 0 else 0.0
        slip = max(0.0, abs(misfit) - _PLAUSIBLE * abs(sure))
        weight = sure / (_NOISE**2 + (self.blur * sure) ** 2 + slip**2)
        kept = math.exp(-abs(sure) / _MEMORY)
        return _Slope(self.blur, kept * self.information + weight * x, kept * self.vector + weight * y)

    @property
    def evident(self) -> float:
        """Zero while chance may explain it, so that a sound lidar is left alone. It sets in gradually."""
        value, chance = self.vector / self.information, 3**2 / self.information + self.blur**2
        return round(value - chance**2 / value**3, 3) if value**2 > chance else 0.0


class Calibration(NamedTuple):
    """Late scans lag behind the wheels whenever the turn rate changes. A turned lidar drives crabwise."""

    delay: _Slope = _Slope(blur=0.025)
    yaw: _Slope = _Slope(blur=0.005)
    last: WheelSample | None = None
    correction: Correction = Correction()

    def is_due(self, stamp: int) -> bool:
        return not self.last or abs(stamp - self.last.stamp) >= _STEP

    def after(self, now: WheelSample) -> "Calibration":
        delay, yaw, last, _ = self
        if not last:
            return self._replace(last=now)
        seen = poses.between(last.by_lidar, now.by_lidar)
        rolled = poses.between(last.by_wheels, now.by_wheels)
        lag = math.remainder(rolled[2] - seen[2] + last.correction.yaw - now.correction.yaw, math.tau)
        allowed = now.wheels_rate * now.correction.delay - last.wheels_rate * last.correction.delay
        changes = now.wheels_rate - last.wheels_rate, now.lidars_rate - last.lidars_rate
        claimed, way = complex(*rolled[:2]), complex(*seen[:2])
        if abs(rolled[2]) < _STRAIGHT * abs(way):
            crab = abs(claimed) * math.remainder(cmath.phase(claimed / way), math.pi)
            allowed_crab = abs(claimed) * last.correction.yaw
            yaw = yaw.after(abs(claimed), abs(way), crab + allowed_crab, abs(claimed - way))
        delay = delay.after(*changes, lag + allowed, lag)
        return Calibration(delay, yaw, now, Correction(delay.evident, yaw.evident))
