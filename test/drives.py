"""A drive over level ground, and sensors with real errors. Times are seconds from START."""

import numpy as np
from fusion_runs import DATUM, G, fix, imu, odometry, run, turned
from simulated import at

RATE = 20  # Hz, of the truth and the IMU
WHEELS_AND_GYRO = {
    "odom0": "odom",
    "imu0": "imu",
    "imu0_fuse": ["vyaw"],
    "two_d_mode": True,
    "frequency": 5.0,
}
ROVER = WHEELS_AND_GYRO | {"gps0": "fix", "datum": DATUM}
INERTIAL = {"motion_model": "inertial", "imu0": "imu", "gps0": "fix", "datum": DATUM, "frequency": 5.0}


def same(readings):
    return readings


def rows(count, speed=1.0):
    """Legs of 8 s along a field, each ending in a half turn."""
    return [
        leg for row in range(count) for leg in ((8, speed, 0), (np.pi / 0.7, speed / 2, 0.7 * (-1) ** row))
    ]


class Drive:
    """Each leg is (seconds, speed, turn rate). The robot faces `crab` radians to the right of its course."""

    def __init__(self, legs, yaw=2.0, seed=0, crab=0.0):
        self.rng, self.crab = np.random.default_rng(seed), crab
        steps = np.repeat(np.array(legs, float)[:, 1:], [round(leg[0] * RATE) for leg in legs], axis=0)
        padded = np.pad(steps, ((5, 5), (0, 0)), "edge")
        self.v, self.w = (np.convolve(each, np.ones(11) / 11, "valid").round(9) for each in padded.T)
        self.t = np.arange(len(steps)) / RATE
        self.yaw = yaw + self._summed(self.w)
        self.place = self._summed(self.v * np.exp(1j * (self.yaw + crab)))

    def _summed(self, rates):
        return np.r_[0, np.cumsum(rates[1:] + rates[:-1]) / 2 / RATE]

    def noise(self, sigma):
        return self.rng.normal(0, sigma, len(self.t))

    def during(self, start, end):
        return (self.t >= start) & (self.t < end)

    def wander(self, sigma, lasts=60.0):
        kept, error = np.exp(-1 / RATE / lasts), [0j]
        for step in (self.noise(sigma) + 1j * self.noise(sigma))[1:]:
            error.append(kept * error[-1] + np.sqrt(1 - kept**2) * step)
        return np.array(error)

    def wheels(self, scale=1.01, turn_scale=1.01, slip=0.0, speed=same, turn=same):
        """`speed` and `turn` change what is read."""
        moves = (self.v + slip != 0) | (self.w != 0)
        v, w = (
            scale * self.v + slip + moves * self.noise(0.02),
            turn_scale * self.w + moves * self.noise(0.02),
        )
        return [
            odometry(*each, variance=4e-4) for each in list(zip(self.t, speed(v), turn(w), strict=True))[::2]
        ]

    def imu(self, bias=0.0, compass=None, mount=None, pitch=0.0, late=0.0, turn=same):
        """`mount` is how it really sits, and `pitch` how the robot does."""
        push = (np.gradient(self.v, self.t) + 1j * self.v * self.w) * np.exp(1j * self.crab) - G * pitch
        forces = np.c_[push.real, push.imag, G + 0 * self.t] + self.rng.normal(0, 0.03, (len(self.t), 3))
        rates = np.c_[
            0 * self.t, np.gradient(pitch + 0 * self.t, self.t), turn(self.w + bias + self.noise(0.003))
        ]
        into = mount.matrix if mount else np.eye(3)
        headings = (
            [None] * len(self.t) if compass is None else [turned(yaw=each) for each in self.yaw + compass]
        )
        readings = zip(self.t + late, rates @ into, forces @ into, headings, strict=True)
        return [imu(*each, variance=4e-4) for each in readings]

    def fixes(self, sigma=0.015, claim=None, error=0.0, late=0.0, silent=False, **details):
        places = self.place + error + self.noise(sigma) + 1j * self.noise(sigma)
        heard = np.flatnonzero(~(silent | (np.arange(len(self.t)) % 5 > 0)))
        return [
            fix(self.t[k] + late, places[k].real, places[k].imag, claim or sigma, **details) for k in heard
        ]

    def run(self, engine, *streams):
        return Result(self, run(engine, *streams))


class Result:
    def __init__(self, drive, estimates):
        self.last, table = estimates[-1], np.array([each.row for each in estimates])
        self.t = np.array([each.stamp - at(0) for each in estimates]) / 1e9
        self._doubted = [each.doubted for each in estimates]
        self._statuses = np.array([str(each.status) for each in estimates])
        self._errors = table[:, 0] + 1j * table[:, 1] - np.interp(self.t, drive.t, drive.place)
        self._turns = np.angle(np.exp(1j * (table[:, 5] - np.interp(self.t, drive.t, drive.yaw))))
        self._covariances, self._yaw_sigmas = table[:, [6, 7, 7, 9]].reshape(-1, 2, 2), np.sqrt(table[:, 11])
        self._end = drive.t[-1]

    def _within(self, start, end=np.inf):
        return (self.t >= start) & (self.t < min(end, self._end))

    def worst(self, *span):
        return np.abs(self._errors[self._within(*span)]).max()

    def degrees(self, *span):
        return np.degrees(self._turns[self._within(*span)])

    def share(self, status, *span):
        return np.mean(self._statuses[self._within(*span)] == status)

    def doubted(self, *span):
        """The channels that were doubted for most of that time."""
        each = [self._doubted[index] for index in np.flatnonzero(self._within(*span))]
        return {name for name in set().union(*each) if sum(name in names for names in each) > len(each) / 2}

    def is_honest(self, *span):
        """The truth is nearly always within the 99.7% bounds of the position, and of the heading."""
        chosen = self._within(*span)
        errors = np.c_[self._errors.real, self._errors.imag][chosen]
        squares = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(self._covariances[chosen]), errors)
        turns = np.abs(self._turns / self._yaw_sigmas)[chosen]
        return np.mean(squares < 11.6) > 0.95 and np.mean(turns < 3) > 0.9

    def learnt(self, name):
        return self.last.calibrations[name][0]
