"""The kernels, against the plain formulas."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.displacement import take_steps
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.laser.beams import beam_log_likelihood
from estimator_nodes.models.laser.field import DISTANCES, REACH, DistanceField, cell_of, frame_on, free_share
from estimator_nodes.models.laser.fit import fit_at
from estimator_nodes.models.laser.likelihood import BeamNoise, field_log_likelihood
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.simulation import hall

WORLD = hall()
FIELD = DistanceField.of(WORLD.grid())
ANGLES = np.linspace(-math.pi, math.pi, 60, endpoint=False)
RANGES = WORLD.cast((0.0, 0.0), np.cos(ANGLES), np.sin(ANGLES))


def scan_of(ranges, longest=20.0):
    return Scan.from_ranges(ranges, ANGLES[0], ANGLES[1] - ANGLES[0], (0.1, longest), IDENTITY)


@given(st.integers(1, 70), st.integers(1, 70), st.sampled_from([0.01, 0.05, 0.3, 2.0]), st.integers(0, 99))
def test_the_field_is_the_euclidean_distance(height, width, resolution, seed):
    walls = np.random.default_rng(seed).random((height, width)) < 0.003
    walls[seed % height, seed % width] = True
    field = DistanceField.of(OccupancyGrid(np.where(walls, 100, -1).astype(np.int8), resolution))
    exact = np.minimum(resolution * ndimage.distance_transform_edt(~walls), REACH)
    np.testing.assert_allclose(DISTANCES[field.levels[1:-1, 1:-1]], exact, atol=0.002)


@pytest.mark.parametrize("fringe", [0, -1], ids=["free up to the wall", "an unknown fringe"])
def test_only_the_face_of_a_thick_wall_counts(fringe):
    cells = np.tile(np.int8([0, 0, fringe, 100, 100, 100, 100, -1]), (7, 1))
    assert (DistanceField.of(OccupancyGrid(cells, 0.05)).levels[4, 1:7] == 0).tolist() == [0, 0, 0, 1, 0, 0]


@pytest.mark.parametrize("origin", [(-3.0, -2.0, 0.0), (2.0, 1.0, 1.5708), (5e5, 4e6, -2.0)])
def test_the_likelihood_field_is_a_product_of_amcls_beam_terms(origin):
    grid, noise, scan = replace(WORLD.grid(), origin=origin), BeamNoise(sigma_hit=0.2), scan_of(RANGES)
    random = np.random.default_rng(0)
    poses = np.c_[grid.centres_of(random.uniform(-20, 300, (300, 2))), random.uniform(-3, 3, 300)]
    distances = np.pad(
        grid.resolution * ndimage.distance_transform_edt(grid.cells != 100), 1, constant_values=9
    )
    expected = []
    for pose in poses:
        place = Transform.from_planar(*pose)
        cells = grid.cells_at(scan.hits @ place.matrix[:2, :2].T + pose[:2]) + 1
        columns, rows = cells.clip(0, (grid.width + 1, grid.height + 1)).T
        expected.append(np.log(0.5 * np.exp(-(distances[rows, columns] ** 2) / 0.08) + 0.5 / 20).sum())
    np.testing.assert_allclose(
        field_log_likelihood(poses, DistanceField.of(grid), scan, noise), expected, atol=0.5
    )


@pytest.mark.parametrize("spread", [0.0, 0.05, 3.0])
def test_the_beam_model_is_that_of_each_ray_cast_alone(spread):
    random, noise = np.random.default_rng(1), BeamNoise(sigma_hit=0.2)
    mount = Transform.from_planar(0.3, -0.1, 0.0)
    scan = Scan.from_ranges(RANGES, ANGLES[0], ANGLES[1] - ANGLES[0], (0.1, 20.0), mount)
    poses = np.array([-0.3, 0.1, 0.0]) + spread * random.standard_normal((600, 3))

    def alone(pose):
        frame, ways = frame_on(FIELD, pose), 20 * np.c_[np.cos(ANGLES), np.sin(ANGLES)] + scan.origin
        start = cell_of(frame, *scan.origin)
        beyond = np.array([20 * free_share(FIELD, start, cell_of(frame, *way)) for way in ways]) - RANGES
        short = 0.005 * np.exp(-0.1 * RANGES) * (beyond > 0)
        return np.log(0.5 * np.exp(-0.5 * (beyond / 0.2) ** 2) + short + 0.5 / 20).sum()

    differences = beam_log_likelihood(poses, FIELD, scan, noise)[::12] - [alone(pose) for pose in poses[::12]]
    assert np.median(np.abs(differences)) < 0.5
    assert np.abs(differences).max() < 4  # one ray may just clip a corner


def test_the_beam_model_tells_an_obstacle_from_a_beam_through_a_wall():
    def score(ranges):
        return beam_log_likelihood(np.zeros((1, 3)), FIELD, scan_of(ranges), BeamNoise(z_short=0.5))[0]

    assert score(RANGES) > 60 * math.log(0.4)
    assert score(RANGES) > score(RANGES - 1) > score(RANGES + 1) == pytest.approx(60 * math.log(0.5 / 20))


def test_the_beam_model_expects_no_return_where_no_wall_is_in_range():
    scan, poses = (
        scan_of(np.r_[1.0, np.full(59, np.inf)], longest=1.5),
        np.array([[0.0, 0, 0], [-2.5, -1.5, 0]]),
    )
    in_the_open, in_a_corner = beam_log_likelihood(poses, FIELD, scan, BeamNoise())
    assert in_the_open > in_a_corner + 50


def test_beams_are_sorted_into_matched_blocked_and_impossible():
    ranges = np.r_[RANGES[:30], np.full(20, 0.5), RANGES[50:] + 3]
    fit = fit_at(np.zeros(3), FIELD, scan_of(ranges))
    assert fit == (30, 20, 10)
    assert (fit.score, fit.unmatched) == pytest.approx((30 / 45, 0.5))


def test_the_noise_of_many_steps_adds_up_as_if_each_were_drawn_afresh():
    step = Gaussian(np.zeros(3), [[4e-4, 1e-4, 0.0], [1e-4, 1e-4, 0.0], [0.0, 0.0, 1e-8]])
    poses = np.zeros((4000, 3))
    for chance in np.random.default_rng(0).random(200):
        take_steps(poses, step, chance)
    assert np.cov(poses.T)[:2, :2] == pytest.approx(200 * step.covariance[:2, :2], rel=0.15)
    assert poses.mean(axis=0) == pytest.approx(np.zeros(3), abs=1e-3)
