"""The worked examples of the subject: the door, and stereo depth."""

import numpy as np
import pytest
from every_filter import Stereo
from pytest import approx

from estimator_nodes import filters as f

FAR, NEAR = 40 / 26 - 0.6, 40 / 22 + 1


def test_the_door():
    sensed_open, push = [0.6, 0.2], [[1.0, 0.8], [0.0, 0.2]]
    belief = f.discrete.update([0.5, 0.5], sensed_open)
    assert belief == approx([0.75, 0.25])
    belief = f.discrete.predict(belief, push)
    assert belief == approx([0.95, 0.05])
    assert f.discrete.update(belief, sensed_open)[0] == approx(0.983, abs=5e-4)


def test_a_transposed_transition_and_an_impossible_measurement_are_refused():
    with pytest.raises(ValueError, match="transposed"):
        f.discrete.predict([0.5, 0.5], [[1.0, 0.0], [0.8, 0.2]])
    with pytest.raises(ValueError, match="impossible"):
        f.discrete.update([1.0, 0.0], [0.0, 1.0])


@pytest.mark.parametrize("prior", [0.5, 0.1, 0.8])
def test_the_binary_filter_is_the_discrete_filter_whatever_the_prior(prior):
    belief, odds = np.array([prior, 1 - prior]), f.binary.log_odds(prior)
    for likelihoods in ([0.6, 0.2], [0.4, 0.8], [0.6, 0.2]):
        belief = f.discrete.update(belief, likelihoods)
        inverse = f.discrete.update([prior, 1 - prior], likelihoods)[0]
        odds = f.binary.update(odds, inverse, prior)
        assert f.binary.probability(odds) == approx(belief[0])


def test_log_odds_come_back_from_near_certainty_and_can_be_limited():
    cells = np.zeros(2)
    for inverse in [0.9] * 500 + [0.1] * 500:
        cells = f.binary.update(cells, [inverse, 1 - inverse])
    assert f.binary.probability(cells) == approx([0.5, 0.5])
    assert f.binary.update(0.0, 0.9999, limit=2.0) == 2.0
    assert f.binary.probability(f.binary.log_odds([0.0, 1.0])).tolist() == [0.0, 1.0]


@pytest.mark.parametrize(("z", "ekf", "map_estimate"), [(FAR, 25.3077, 24.5694), (NEAR, 15.9091, 15.6714)])
def test_stereo_depth_by_the_ekf_and_the_iterated_ekf(z, ekf, map_estimate):
    assert f.kalman.update(Stereo.prior, Stereo(), z)[0].mean == approx([ekf], abs=5e-5)
    assert f.iterated.update(Stereo.prior, Stereo(), z)[0].mean == approx([map_estimate], abs=5e-5)


class QuickStereo(Stereo):
    def measure_each(self, states):
        return 40 / states

    def log_likelihood(self, states, z):
        return -0.5 * (z - 40 / states[:, 0]) ** 2 / 0.09


@pytest.mark.parametrize(("z", "mean", "variance"), [(FAR, 24.777, 4.92), (NEAR, 16.091, None)])
def test_stereo_depth_by_the_nonparametric_filters(z, mean, variance):
    grid = f.Histogram.from_moments(Stereo.prior, f.Lattice([0.02]), reach=6)
    by_cells = f.histogram.update(grid, Stereo(), z)[0].moments()
    cloud = f.Particles(Stereo.prior.sample(2_000_000, np.random.default_rng(0)))
    by_particles = f.particle.update(cloud, QuickStereo(), z)[0].moments()
    tree = f.DensityTree.approximating(f.GaussianDensity(Stereo.prior).log_density, [2], [38], leaves=512)
    by_tree = tree.updated(QuickStereo(), z).points.moments()
    for found, tolerance in ((by_cells, 5e-4), (by_particles, 0.01), (by_tree, 0.01)):
        assert found.mean == approx([mean], abs=tolerance)
        assert found.covariance[0, 0] == approx(
            variance or by_cells.covariance[0, 0], abs=0.005 + 2 * tolerance
        )


def test_the_map_estimate_of_stereo_depth_is_a_third_of_a_metre_short_on_average():
    rng = np.random.default_rng(0)
    depths = Stereo.prior.sample(1_000_000, rng)[:, 0]
    disparities = 40 / depths + 0.3 * rng.standard_normal(len(depths))
    # The estimate depends on the disparity alone, so it is solved at 300 of them and interpolated.
    knots = np.linspace(disparities.min(), disparities.max(), 300)
    solved = [f.iterated.update(Stereo.prior, Stereo(), z)[0].mean[0] for z in knots]
    assert np.mean(np.interp(disparities, knots, solved) - depths) == approx(-0.33, abs=0.01)


def test_the_iterated_ukf_ends_nearer_the_posterior_mean_than_the_ukf_and_the_map():
    method = f.UnscentedTransform(alpha=1.0, kappa=2.0, beta=0.0)
    once = f.unscented.update(Stereo.prior, Stereo(), FAR, method=method)[0].mean[0]
    iterated = f.iterated.update(Stereo.prior, Stereo(), FAR, method=method)[0].mean[0]
    assert abs(iterated - 24.777) < 0.1 < min(abs(once - 24.777), abs(24.5694 - 24.777))
