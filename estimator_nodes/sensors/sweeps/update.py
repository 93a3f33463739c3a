"""From a sweep to updates of the state."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.dynamics import Dynamics
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.cloud.cells import Rows
from estimator_nodes.models.cloud.search import Search
from estimator_nodes.models.cloud.sweep import Sweep, straightened
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.sensors.sweeps.odometry import SweepOdometry
from estimator_nodes.sensors.sweeps.parameters import LidarInput, SweepSettings
from estimator_nodes.sensors.sweeps.places import Localizer

MARKS = 8  # in a sweep
_TIMING = 0.01  # s, to within which a change of the turn rate is placed in it


class SweepReading(NamedTuple):
    stamp: int
    points: Rows  # x, y and z on the robot, and the seconds after the stamp at which each was seen
    span: tuple[float, float]  # the first and the last of those
    origin: Vector  # of the lidar
    map: Search | None


class SweepMark(NamedTuple):
    """A moment within a sweep, at which the turn rate is noted."""

    stamp: int


class Shown(NamedTuple):
    stamp: int
    points: Array
    pose: Transform


class Turning(Sensor[SweepMark]):
    def __init__(self, topic: str) -> None:
        super().__init__(topic)
        self.rates: Memo[tuple[tuple[int, Array], ...]] = Memo(())

    def fuse(self, state: State, reading: SweepMark) -> None:
        self.rates.set(state, (*self.rates.get(state)[-2 * MARKS :], (state.stamp, _twist(state)[3:])))


class SweepSensor(Sensor[SweepReading]):
    triggers_estimate = True

    def __init__(self, source: LidarInput, settings: SweepSettings, dynamics: Dynamics) -> None:
        super().__init__(source.topic)
        self._is_flat, self._cell = source.is_flat, settings.surfaces.cell_size or 0.0
        self._odometry, self._localizer = (
            SweepOdometry(source, settings, dynamics.space),
            Localizer(source, settings),
        )
        self._repeats = RepeatCheck(source.topic, settings, reach=1.0)
        self._has_gyro = settings.robot.has_gyro
        self.turning = Turning(source.topic)
        self.shown: Memo[Shown | None] = Memo(None)

    def fuse(self, state: State, reading: SweepReading) -> None:
        if self._repeats.withholds(state, reading.points[:: len(reading.points) // 10].tobytes()):
            return
        straighten = partial(self._straightened, state, reading)
        sweep, odometry = straighten(), self._odometry
        is_new = not odometry.is_running(state)
        if not is_new and not odometry.fuse(state, sweep, straighten):
            state.monitor.rejected(self.topic, "no overlap")
        if reading.map and self._localizer.fuse(
            state, sweep if is_new or not sweep.duration else straighten(), reading.map
        ):
            odometry.stop(state)
        elif is_new:
            odometry.start(state, straighten())
        self.turning.rates.set(state, ((state.stamp, _twist(state)[3:]),))
        self.shown.set(state, Shown(reading.stamp, sweep.points, state.pose) if state.is_found else None)

    def _straightened(self, state: State, reading: SweepReading) -> Sweep:
        """Each point is placed at its own time, by the noted turn rates and the present velocity."""
        twist = _twist(state) * ((1, 1, 0, 0, 0, 1) if self._is_flat else 1)
        stamps, rates = map(
            np.array, zip(*self.turning.rates.get(state), (state.stamp, twist[3:]), strict=True)
        )
        first, last = reading.span
        points: NDArray[Any] = reading.points
        if first < last:
            known = slice(None if self._has_gyro else -1, None)  # with no gyro, only the present rate counts
            instants, turns = _turns(first, last, (stamps[known] - state.stamp) / SECOND, rates[known])
            points = straightened(points, twist, instants, turns * (0, 0, 1) if self._is_flat else turns)
        blur = _TIMING * float(np.linalg.norm(np.ptp(rates, axis=0)))
        sweep = Sweep.of(points, self._is_flat, self._cell)
        return sweep._replace(
            origin=reading.origin, duration=last - first, age=-(first + last) / 2, blur=blur
        )


def _turns(first: float, last: float, times: Array, rates: Array) -> tuple[Array, Array]:
    """Evenly spaced instants, and how the robot was turned at each from where it is at time zero."""
    instants = np.linspace(first, last, 2 * MARKS + 1)
    middles, turns = (instants[1:] + instants[:-1]) / 2, np.zeros((len(instants), 3))
    for axis in range(3):
        turns[1:, axis] = np.cumsum(np.interp(middles, times, rates[:, axis]) * np.diff(instants))
        turns[:, axis] -= np.interp(0.0, instants, turns[:, axis])
    return instants, turns


def _twist(state: State) -> Array:
    return state.dynamics.twist(state.likeliest, state.motion).mean
