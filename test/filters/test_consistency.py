"""Each filter's covariance is honest: over many runs, its NEES averages the number of variables."""

import math

import numpy as np
import pytest
from every_filter import gaussian_filters, histogram_filter, particle_filter, run

from estimator_nodes import filters as f
from estimator_nodes.models import PLANAR
from estimator_nodes.models.planar_motion import MotionNoise, VelocityMotion
from estimator_nodes.models.sightings import RangeBearing

FILTERS = gaussian_filters() | {
    "particles": particle_filter(2000),
    "histogram": histogram_filter([0.12, 0.12, 0.06], reach=3.5),
}
# The heading passes through ±π, and the first landmark lies behind the robot, where its bearing wraps.
PRIOR = f.Gaussian([0.0, 0.0, math.pi - 0.1], np.diag([0.1, 0.1, 0.05]) ** 2)
MOTION, CONTROL = VelocityMotion(MotionNoise(forward=0.1, sideways=0.1)), (1.0, 0.1)
SENSORS = [RangeBearing(landmark, (0.15, 0.06)) for landmark in ((4.0, 0.0), (-3.0, 3.0))]


def nees(chosen, rng):
    truth, steps = PRIOR.sample(1, rng, PLANAR), []
    for sensor in SENSORS:
        truth = MOTION.sample(truth, CONTROL, 1.0, rng)
        z = f.Gaussian(sensor.measure(truth[0]), sensor.noise).sample(1, rng, sensor.measurement_space)[0]
        steps.append((MOTION, CONTROL, sensor, z))
    found = run(chosen, PRIOR, steps)
    error = PLANAR.minus(found.mean, truth[0])
    return error @ np.linalg.solve(found.covariance, error)


@pytest.mark.parametrize("name", FILTERS)
def test_the_covariance_matches_the_errors(name):
    runs, rng = 40 if name == "histogram" else 200, np.random.default_rng(1)
    average = np.mean([nees(FILTERS[name], rng) for _ in range(runs)])
    assert average == pytest.approx(3, abs=3 * math.sqrt(2 * 3 / runs))
