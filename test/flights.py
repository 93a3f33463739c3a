"""A body that moves freely in three dimensions, and its sensors. Times are seconds from START."""

import numpy as np
from fusion_runs import EARTH, G, fix, imu, run
from scipy.spatial.transform import Rotation, Slerp
from simulated import at

from estimator_nodes.core.messages import encode

RATE = 50  # Hz
FIELD = np.array([0.0, 20.0, -44.0])  # µT
ATTITUDE = {"motion_model": "inertial", "imu0": "imu", "publish_imu": True}


def field(time, microtesla, unit=1e-6, frame="base_link"):
    data = encode.magnetic_field(at(time), frame, np.multiply(microtesla, unit))
    return at(time), "/mag", "sensor_msgs/msg/MagneticField", data


def distance_down(time, metres, frame="sonar"):
    return at(time), "/range", "sensor_msgs/msg/Range", encode.distance(at(time), frame, metres, 0.1, 8.0)


class Flight:
    """It rests for 3 s, and then swings by `angles` about its axes and by `reach` along the world's."""

    def __init__(self, duration, angles=(0.6, 0.6, 2.0), reach=(0.3, 0.3, 0.2), yaw=2.0, seed=0):
        self.rng, self.t = np.random.default_rng(seed), np.arange(duration * RATE) / RATE
        rise = np.clip((self.t[:, None] - 3) / 3, 0, 1)
        rise = rise**3 * (10 - 15 * rise + 6 * rise**2)
        rpy = rise * angles * np.sin(self.t[:, None] * (1.3, 1.7, 0.5)) + (0, 0, yaw)
        self.attitude = Rotation.from_euler("xyz", rpy)
        self.place = rise * reach * np.sin(self.t[:, None] * (3.1, 2.3, 0.9))

    def during(self, start, end):
        return ((self.t >= start) & (self.t < end))[:, None]

    def noise(self, sigma):
        return self.rng.normal(0, sigma, (len(self.t), 3))

    def imu(self, bias=0.0, frame="base_link"):
        """Each sample is the mean over the interval before its stamp."""
        rates = np.r_[[(0, 0, 0)], (self.attitude[:-1].inv() * self.attitude[1:]).as_rotvec() * RATE]
        pushes = np.gradient(np.gradient(self.place, self.t, axis=0), self.t, axis=0) + np.array([0, 0, G])
        forces = self.attitude.inv().apply(pushes)
        forces[1:] = (forces[1:] + forces[:-1]) / 2
        samples = zip(self.t, rates + bias + self.noise(0.003), forces + self.noise(0.03), strict=True)
        return [imu(*each, frame=frame) for each in samples]

    def fields(self, earth=FIELD, iron=0.0, soft=None, **details):
        read = self.attitude.inv().apply(earth + self.noise(0.4))
        read = (read if soft is None else read @ soft) + iron
        return [field(*each, **details) for each in list(zip(self.t, read, strict=True))[::2]]

    def fixes(self, start=0):
        places = list(zip(self.t, self.place + self.noise(0.3), strict=True))[start * RATE :: 10]
        return [fix(time, place=EARTH.to_earth(tuple(place))) for time, place in places]

    def errors(self, engine, *streams, after=0.0):
        """Degrees about the world's x, y and z, a row for each cycle."""
        self.estimates = [each for each in run(engine, *streams) if at(after) <= each.stamp < at(self.t[-1])]
        true = Slerp(self.t, self.attitude)([(each.stamp - at(0)) / 1e9 for each in self.estimates])
        return (Rotation.from_quat([each.pose.rotation for each in self.estimates]) * true.inv()).as_rotvec(
            True
        )
