"""From the user's settings to the likelihood of one scan."""

import itertools
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.filtering.deferred import LogLikelihood
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.laser.beams import beam_log_likelihood
from estimator_nodes.models.laser.field import REACH, DistanceField
from estimator_nodes.models.laser.fit import ScanFit, fit_at, support
from estimator_nodes.models.laser.likelihood import BeamNoise, field_log_likelihood
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.sensors.lidar.parameters import LaserSettings, ScanModelSettings

_JUDGED_BEAMS = 180
_SHARPEST = 0.05  # m
_CHANGED = 0.25  # the likelihood of a return from where the map has no wall, against one from a wall
_CONVERGED = 0.25  # m; while the pose is vaguer than this, no beam can be called an outlier
_SPREAD = 1.2 * np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3)))  # of about unit covariance


class View(NamedTuple):
    """A scan with at least one hit, as if taken in an instant, and what it is judged by."""

    stamp: int
    topic: str
    frame: str
    scan: Scan
    map: SearchableMap
    settings: LaserSettings
    odometry: Triple  # the robot's pose by lidar odometry
    step: Triple  # that led there, from the last match of any lidar
    overlap: float | None  # with this lidar's last scans; None if the view is blocked
    unchecked: float = 0.0  # m of that step that no wall gave a grip on

    @property
    def outline(self) -> Scan:
        """For telling places apart. What is near fills most of a scan, and fits in too many."""
        return self.scan._replace(hits=self.scan.outline(_JUDGED_BEAMS))

    def fit_at(self, pose: Array) -> ScanFit:
        return fit_at(pose, self.map.field, self.scan.thinned(_JUDGED_BEAMS))


def searching_likelihood(view: View, expected: Gaussian) -> LogLikelihood:
    """For a pose that is vague: wide enough for sparse particles, and quick to decide."""
    return _likelihood(
        view, view.scan.thinned(view.settings.model.max_beams), expected, _noise(view.settings.model), 1.0
    )


def tracking_likelihood(view: View, expected: Gaussian, weight: float) -> LogLikelihood:
    """For a pose that is held, on a map that may be partly wrong.

    Only a return within a cell or two of a wall pulls on the pose: any other is as likely from something
    that has come or moved. Returns are taken evenly along the walls, or a near cupboard would outvote them.
    """
    settings, scan = view.settings.model, view.scan
    noise = _noise(settings)._replace(
        sigma_hit=min(settings.sigma_hit, max(_SHARPEST, view.map.grid.resolution)),
        z_rand=settings.z_rand + _CHANGED * settings.z_hit * scan.max_range,
    )
    scan = scan.thinned(settings.max_beams)._replace(hits=scan.outline(settings.max_beams))
    return _likelihood(view, scan, expected, noise, weight)


def _likelihood(view: View, scan: Scan, expected: Gaussian, noise: BeamNoise, weight: float) -> LogLikelihood:
    """A product over the beams, tempered: they share the errors of the map and of the mounting."""
    settings, field = view.settings.model, view.map.field
    model = beam_log_likelihood if settings.laser_model_type == "beam" else field_log_likelihood
    temper = weight * min(1.0, settings.independent_beams / len(scan.hits))
    if settings.do_beamskip:
        scan = _without_outliers(scan, field, expected, settings)
    return lambda poses: temper * model(poses, field, scan, noise)


def _noise(settings: ScanModelSettings) -> BeamNoise:
    weights = settings.z_hit, settings.z_rand, settings.z_short, settings.z_max
    cap = settings.laser_likelihood_max_dist
    return BeamNoise(*weights, settings.sigma_hit, settings.lambda_short, cap if cap >= 0 else REACH)


def _without_outliers(
    scan: Scan, field: DistanceField, expected: Gaussian, settings: ScanModelSettings
) -> Scan:
    if expected.covariance.diagonal()[:2].max() > _CONVERGED**2:
        return scan
    poses = expected.mean + _SPREAD @ linalg.cholesky(expected.covariance).T
    kept = support(poses, field, scan.hits, settings.beam_skip_distance) > settings.beam_skip_threshold
    return (
        scan if 1 - kept.mean() >= settings.beam_skip_error_threshold else scan._replace(hits=scan.hits[kept])
    )
