"""What a file would gain without its `process_noise_covariance`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.motion import USUAL_PROCESS_NOISE, square
from estimator_nodes.offline.replay.setup import Setup


def untuned(setup: Setup) -> Setup:
    dropped = {"process_noise_covariance": None, "dynamic_process_noise_covariance": None}
    return replace(setup, overrides={**setup.overrides, **dropped})


def what_it_costs(settings: CoreSettings) -> str:
    noise = square(settings.fusion.constant_acceleration.process_noise_covariance or USUAL_PROCESS_NOISE)
    return (
        f"The file's process noise lets the pose wander {math.sqrt(noise[0, 0]):.2g} m and "
        f"{math.degrees(math.sqrt(noise[5, 5])):.2g}° in a second. Without process_noise_covariance, noise "
        "enters through speeds and rates, sensors are calibrated, and a faulty one is outvoted."
    )


def what_it_changes(given: Estimate, without: Estimate) -> str:
    apart = math.dist(given.pose.translation, without.pose.translation)
    learnt = ", ".join(_learnt(without))
    return (
        f"The same trial then ends {apart:.2g} m away, uncertain by {_spread(without)} instead of "
        f"{_spread(given)}{f', and learns {learnt}' if learnt else ''}."
    )


def _spread(estimate: Estimate) -> str:
    x, y, *_, yaw = np.abs(estimate.pose_covariance.diagonal())
    return f"{math.sqrt(x + y):.2g} m and {math.degrees(math.sqrt(yaw)):.1f}°"


def _learnt(estimate: Estimate) -> Iterator[str]:
    for known in estimate.dynamics.calibrations:
        value, sigma = estimate.calibrations[known.name]
        if abs(value - known.nominal) > 3 * sigma and sigma < known.sigma:
            yield f"{known.name} = {value:.3g}"
