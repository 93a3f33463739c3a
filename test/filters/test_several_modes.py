"""Beliefs that one Gaussian cannot hold: mixtures, histograms and densities from particles."""

import math

import numpy as np
import pytest
from every_filter import assert_same
from pytest import approx

from estimator_nodes import filters as f
from estimator_nodes.models import PLANAR
from estimator_nodes.models.planar_motion import MotionNoise, VelocityMotion
from estimator_nodes.models.sightings import Range

HEADING = f.Space(["yaw"], angles=["yaw"])


def weight_north(belief):
    if isinstance(belief, f.Mixture):
        return sum(
            weight for part, weight in zip(belief.components, belief.weights, strict=True) if part.mean[1] > 0
        )
    points = belief.points if isinstance(belief, f.Histogram) else belief
    return points.weights[points.states[:, 1] > 0].sum()


@pytest.mark.parametrize("kind", ["mixture", "histogram", "particle"])
def test_in_a_symmetric_world_both_modes_live_until_a_sighting_decides(kind):
    """Beacons on the x axis sound the same from either side of it."""
    rng, module = np.random.default_rng(0), getattr(f, kind)
    twins = [f.Gaussian([0.0, y, 0.0], np.diag([0.1, 0.1, 0.03]) ** 2) for y in (2.0, -2.0)]
    cloud = f.Particles(np.vstack([twin.sample(5000, rng) for twin in twins]))
    grid = f.Histogram.of(cloud, f.Lattice([0.15, 0.15, 0.1], PLANAR))
    belief = {"mixture": f.Mixture(twins), "histogram": grid, "particle": cloud}[kind]
    options = {"rng": rng} if kind == "particle" else {}
    for x in (1.0, 2.0, 3.0):
        belief = module.predict(belief, VelocityMotion(MotionNoise()), (1.0, 0.0), 1.0, **options)
        for beacon in (-1.0, 5.0):
            belief, _ = module.update(belief, Range((beacon, 0.0), 0.2), math.hypot(beacon - x, 2.0))
        if kind == "particle":
            belief = f.particle.resample(belief, rng)
        assert weight_north(belief) == approx(0.5, abs=0.06)
    belief, _ = module.update(belief, Range((3.0, 5.0), 0.2), 3.0)
    assert weight_north(belief) > 0.999999


def test_a_doubtful_origin_splits_a_hypothesis_and_later_evidence_picks_the_less_likely_half():
    class Offset(f.SensorModel):
        def __init__(self, landmark):
            self.landmark = landmark

        def measure(self, state):
            return self.landmark - state

        def noise_covariance(self, state):
            return 0.01

    belief, _ = f.mixture.update_with_any(
        f.Mixture([f.Gaussian([0.0], 1.0)]), [Offset(4.5), Offset(6.0)], 5.0
    )
    assert [part.mean[0] for part in belief.components] == approx([-0.5 / 1.01, 1 / 1.01])
    assert belief.weights[0] / belief.weights[1] == approx(math.exp(0.5 * (1 - 0.25) / 1.01))
    best = belief.likeliest()
    assert best.mean[0] < 0 and best.covariance[0, 0] > 0.9
    belief = f.mixture.reduce(f.mixture.update(belief, Offset(10.0), 9.0)[0], most=4)
    assert len(belief) == 1 and belief.moments().mean == approx([1.0], abs=0.01)


def test_one_outlier_does_not_end_a_hypothesis():
    belief = f.Mixture([f.Gaussian([0.0], 0.01), f.Gaussian([10.0], 0.01)])
    after, seen = f.mixture.update(belief, f.LinearSensor(1.0, 0.01), 10.0, gate=3.0)
    assert seen.accepted and after.components[0] is belief.components[0]
    assert after.weights[0] / after.weights[1] == approx(math.exp(-4.5))


def test_merging_keeps_the_moments_and_pruning_the_heaviest():
    means, weights = [3.1, -3.1, 0.0, 1.5], [0.3, 0.3, 0.4, 1e-9]
    belief = f.Mixture([f.Gaussian([mean], 0.01) for mean in means], weights)
    merged = f.mixture.merge(belief, space=HEADING)
    assert merged.weights == approx([0.4, 0.6, 1e-9])
    assert_same(merged.components[1], f.Gaussian([math.pi], 0.01 + (math.pi - 3.1) ** 2), space=HEADING)
    assert len(f.mixture.prune(belief)) == 3
    assert f.mixture.prune(belief, most=1).components == (belief.components[2],)
    assert f.mixture.reduce(belief, 1, HEADING).components[0].mean != 0.0


def test_a_histogram_holds_only_the_cells_that_matter():
    everywhere = f.Histogram.uniform(f.Lattice([0.1, 0.1]), [-20, -20], [20, 20])
    found, _ = f.histogram.update(everywhere, f.LinearSensor(np.eye(2), 0.04 * np.eye(2)), [3.0, -7.0])
    assert len(everywhere) == 160_000 and len(found) < 1000
    assert_same(found.moments(), f.Gaussian([3.0, -7.0], 0.04 * np.eye(2)), 1e-3)


@pytest.mark.parametrize("noise", [0.0, 1e-4, 0.01])
def test_steps_far_smaller_than_a_cell_add_their_own_noise_and_no_more(noise):
    belief = f.Histogram.from_moments(f.Gaussian([3.0], 0.01), f.Lattice([0.1], HEADING))
    before = belief.moments()
    for _ in range(20):
        belief = f.histogram.predict(belief, f.LinearMotion(1.0, noise, 1.0, HEADING), [0.013])
    assert_same(belief.moments(), f.Gaussian([3.26], before.covariance + 20 * noise), 5e-4, HEADING)


def test_finer_cells_hold_the_same_density_and_coarser_ones_undo_them():
    belief = f.Histogram.from_moments(
        f.Gaussian([1.0, -1.0], [[1.0, 0.5], [0.5, 1.0]]), f.Lattice([0.5, 0.5]), 3
    )
    finer = belief.on(belief.lattice.scaled([0.5, 0.25]))
    assert len(finer) == 8 * len(belief)
    assert_same(finer.moments(), belief.moments())
    states = belief.sample(20, np.random.default_rng(0))
    assert finer.on(belief.lattice).log_density(states) == approx(belief.log_density(states))


ESTIMATES = {
    "kernel": f.KernelDensity.of,
    "tree": f.DensityTree.of,
    "histogram": lambda particles: f.Histogram.of(particles, f.Lattice([0.5, 0.5])),
    "gaussian": f.GaussianDensity.of,
}


@pytest.mark.parametrize("name", ESTIMATES)
def test_a_density_from_particles_sums_to_one_and_draws_as_it_reads(name):
    rng = np.random.default_rng(0)
    states = 0.7 * rng.standard_normal((1000, 2)) + np.repeat([[-3.0, 0.0], [3.0, 0.0]], 500, axis=0)
    density = ESTIMATES[name](f.Particles(states, np.log([1.0, 3.0]).repeat(500)))
    lattice = f.Histogram.uniform(f.Lattice([0.25, 0.25]), [-9, -3], [11, 3]).points.states
    masses = np.exp(density.log_density(lattice)) * 0.25**2
    assert masses.sum() == approx(1.0, abs=0.04)
    east = masses[lattice[:, 0] > 0].sum() / masses.sum()
    assert east == approx(0.75, abs=0.05)
    assert np.mean(density.sample(4000, rng)[:, 0] > 0) == approx(east, abs=0.03)
    between, peak = density.log_density([[-0.2, 0.0], [-3.0, 0.0]])
    assert (between < peak - 1) == (name != "gaussian")


def test_a_tree_spends_its_leaves_where_the_probability_is():
    peak = f.GaussianDensity(f.Gaussian([30.0, -12.0], np.eye(2)))
    tree = f.DensityTree.approximating(peak.log_density, [-100, -100], [100, 100], leaves=400)
    assert len(tree) == 400
    assert_same(tree.points.moments(), peak.gaussian, 0.1)
    assert np.mean(np.linalg.norm(tree.points.states - peak.gaussian.mean, axis=1) < 5) > 0.7


def test_a_tree_copes_with_copies_of_one_particle():
    tree = f.DensityTree.of(f.Particles(np.ones((100, 2))))
    assert tree.sample(3, np.random.default_rng(0)) == approx(np.ones((3, 2)))
