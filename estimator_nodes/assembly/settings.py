"""The parameters of every estimating node: the core's, and each sensor's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.core.settings.estimator import KINDS, CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.sensors import SENSORS

_CALIBRATIONS = tuple(choice for sensor in SENSORS for choice in sensor.calibrations)


@dataclass(frozen=True)
class EstimatorSettings(*(sensor.settings for sensor in reversed(SENSORS)), CoreSettings):  # type: ignore[misc]
    """Estimating nodes"""

    calibrate: tuple[str, ...] = parameter(
        (), "What to learn while running.", choices=_CALIBRATIONS, only=GAUSSIAN
    )


def implied_kind(node_name: str, values: Mapping[str, Any]) -> str:
    """The filter that a parameter file is meant for, from its node's name or else its keys."""
    words = node_name.rpartition("/")[2].lower().split("_")
    if named := [kind for kind in KINDS if kind in words]:
        return named[0]
    if "team_topic" in values:
        return "eif"
    if "amcl" in words or {"max_particles", "scan_topic", "laser_model_type"} & set(values):
        return "pf"
    if "map_file" in values and "odom0" not in values:
        return "pf"
    return "ukf" if {"alpha", "kappa", "beta"} & set(values) else "ekf"
