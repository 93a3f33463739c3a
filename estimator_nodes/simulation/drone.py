"""A quadcopter that flies figures of eight over level ground, and what its sensors send."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.cdr import Writer
from estimator_nodes.models.geodesy import Geodetic, Georeference
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation.robot import START

_RATE = 50  # Hz
_GRAVITY, _FIELD, _IRON = np.array([[0, 0, 9.80665], [1.5, 21.0, -43.8], [4.0, 7.0, 3.0]])  # m/s², then µT
_SONAR = Transform.from_rpy((0.0, 0.0, -0.05), (0.0, math.pi / 2, 0.0))
_LEGS = 0.2  # m, from the sonar to the ground
_IMU_NOISE = [sigma**2 * np.eye(3) for sigma in (0.0, 0.01, 0.2)]
_MAGNETIC, _PRESSURE, _RANGE = (
    f"sensor_msgs/msg/{name}" for name in ("MagneticField", "FluidPressure", "Range")
)


class Drone:
    def __init__(self, seconds: int) -> None:
        time = np.arange(seconds * _RATE)[:, None] / _RATE
        risen = (1 + np.tanh(time / 2 - 5)) / 2
        self._places = risen * ((15, 8, 1) * np.sin((0.25, 0.5, 0.3) * time) + (0, 0, 4))
        self._velocities = np.gradient(self._places, 1 / _RATE, axis=0)
        self._thrusts = np.gradient(self._velocities, 1 / _RATE, axis=0) + _GRAVITY
        lean = np.cross((0, 0, 1), self._thrusts) / np.linalg.norm(self._thrusts, axis=1, keepdims=True)
        self._attitudes = Rotation.from_rotvec(lean) * Rotation.from_euler("z", 2 + 0.3 * risen * time)

    def truth(self, stamp: int) -> Transform:
        step = (stamp - START) * _RATE // SECOND
        return Transform(tuple(self._places[step].tolist()), tuple(self._attitudes[step].as_quat().tolist()))

    def messages(self, duration: int) -> Iterator[tuple[int, str, str, bytes]]:
        noisy, earth = np.random.default_rng(0).normal, Georeference.at_datum(Geodetic(48.0, 11.0))
        into_body = self._attitudes.inv()
        rates = noisy((into_body[:-1] * self._attitudes[1:]).as_rotvec() * _RATE + 0.003, 0.01)
        forces, fields = (
            noisy(into_body.apply(self._thrusts), 0.2),
            noisy(into_body.apply(_FIELD) + _IRON, 0.4),
        )
        slants = noisy((self._places[:, 2] + _LEGS) / into_body.apply((0, 0, 1))[:, 2], 0.02)
        yield START, "/tf_static", wire.TF, encode.edge(START, "base_link", "sonar", _SONAR)
        for step in range(duration * _RATE):
            now = START + step * SECOND // _RATE
            at, place = (now, "base_link"), self._places[step]
            yield now, "/imu", wire.IMU, encode.imu(*at, None, rates[step], forces[step], _IMU_NOISE)
            if step % 5 == 0:
                pressure = Writer().header(*at).array([101_325 - 12 * noisy(place[2], 0.2), 0.0])
                yield now, "/mag", _MAGNETIC, encode.magnetic_field(*at, fields[step] / 1e6)
                yield now, "/pressure", _PRESSURE, pressure.finish()
                yield now, "/range", _RANGE, encode.distance(now, "sonar", slants[step], 0.1, 8.0)
            if step % 10 == 0:
                where = earth.to_earth(tuple(noisy(place, 0.7)))
                twist = [*noisy(self._velocities[step], 0.1), 0.0, 0.0, 0.0]
                velocity = encode.twist_with_covariance(*at, twist, 0.01 * np.eye(6))
                yield now, "/fix", wire.FIX, encode.fix(*at, where, 0.5 * np.eye(3))
                yield now, "/fix_velocity", wire.TWIST_WITH_COVARIANCE, velocity
