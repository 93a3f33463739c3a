import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import chi2

from estimator_nodes import filters as f
from estimator_nodes.filters import modes, particle_count, resampling
from estimator_nodes.models import PLANAR
from estimator_nodes.models.sightings import RangeBearing

SCHEMES = [resampling.multinomial, resampling.stratified, resampling.residual, resampling.low_variance]
DIRECT = f.LinearSensor(1.0, 1.0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@given(st.floats(-1e3, 1e3))
def test_with_one_particle_measurements_change_nothing(z):
    after, _ = f.particle.update(f.Particles([2.0]), DIRECT, z)
    after = f.particle.resample(after, np.random.default_rng(0), below=2.0)
    assert (after.states.tolist(), after.weights.tolist()) == ([[2.0]], [1.0])


@pytest.mark.parametrize("scheme", SCHEMES[1:])
@given(count=st.integers(1, 2000), seed=st.integers(0, 2**32))
def test_with_equal_weights_every_particle_is_kept(scheme, count, seed):
    drawn = scheme(np.full(count, 1 / count), count, np.random.default_rng(seed))
    np.testing.assert_array_equal(drawn, np.arange(count))


def copies(scheme, weights, rng):
    return np.array([np.bincount(scheme(weights, 20, rng), minlength=len(weights)) for _ in range(1000)])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_resampling_is_unbiased_and_never_draws_a_weightless_particle(scheme, rng):
    weights = np.array([0.0, 0.33, 0.02, 0.0, 0.41, 0.24, 0.0])
    counts = copies(scheme, weights, rng)
    assert (counts.sum(axis=1) == 20).all() and not counts[:, weights == 0].any()
    assert counts.mean(axis=0) == approx(20 * weights, abs=0.2)
    if scheme is resampling.multinomial:
        assert counts.var(axis=0) == approx(20 * weights * (1 - weights), rel=0.2)
    else:
        assert counts.var(axis=0).max() < 0.6


def test_only_uneven_weights_or_a_new_count_cause_resampling(rng):
    even, uneven = f.Particles(np.arange(10.0)), f.Particles(np.arange(10.0), -2 * np.arange(10.0))
    assert f.particle.resample(even, rng) is even
    assert len(f.particle.resample(even, rng, count=30)) == 30
    assert f.particle.resample(uneven, rng).effective_count == approx(10)


def test_likelihoods_too_small_for_a_float_still_tell_particles_apart():
    belief = f.Particles([0.0, 1.0])
    assert f.particle.reweigh(belief, np.array([-5000.0, -5000 + math.log(3)])).weights == approx(
        [0.25, 0.75]
    )
    assert f.particle.log_evidence(belief, np.array([-5000.0, -5000.0])) == approx(-5000)


def test_a_measurement_that_no_particle_explains_leaves_the_weights_alone():
    belief = f.Particles([0.0, 1.0], np.log([0.2, 0.8]))
    assert f.particle.reweigh(belief, np.full(2, -np.inf)).weights == approx([0.2, 0.8])
    assert f.particle.reweigh(belief, np.array([0.0, np.nan])).weights == approx([1.0, 0.0])


def test_roughening_parts_copies_and_barely_widens_the_belief(rng):
    copied = f.Particles(rng.standard_normal(500).repeat(10))
    rough = f.particle.roughen(copied, np.eye(1), rng)
    assert len(np.unique(rough.states)) == 5000
    assert rough.moments().covariance == approx(copied.moments().covariance, rel=0.03)


@pytest.mark.parametrize("cells", [10, 100, 5000])
def test_the_kld_bound_is_the_chi_squared_quantile(cells):
    assert particle_count.kld_bound(cells, 0.05, 2.326) == approx(chi2.ppf(0.99, cells - 1) / 0.1, rel=0.01)


@pytest.mark.parametrize("sigma", [0.5, 1.0, 2.0])
def test_the_kld_count_is_where_drawing_one_at_a_time_would_stop(sigma, rng):
    cloud, filled = f.Particles(sigma * rng.standard_normal((20_000, 2))), set()
    for drawn, state in enumerate(cloud.states, 1):
        filled.add(tuple(state // 0.5))
        if drawn >= max(100, particle_count.kld_bound(len(filled), 0.05, 2.326)):
            break
    cell_weights = modes.strongest_mode(cloud.states, cloud.weights, (0.5, 0.5)).cell_weights
    assert particle_count.by_kld(cell_weights, 100, 20_000) == approx(drawn, rel=0.2)


def test_the_kld_count_keeps_within_its_limits():
    assert particle_count.by_kld(np.ones(1), 100, 2000) == 100
    assert particle_count.by_kld(np.full(10_000, 1e-4), 100, 2000) == 2000


def test_the_count_settles_on_the_time_budget():
    count = 100
    for _ in range(12):
        count = particle_count.by_time_budget(0.01, 0.002 + 1e-6 * count, count, 50, 100_000)
    assert count == approx(8000, rel=0.01)
    assert particle_count.by_time_budget(0.01, 5.0, 1000, 50, 1500) == 50
    assert particle_count.by_time_budget(0.01, 0.0, 1000, 50, 1500) == 1500


@pytest.mark.parametrize(("rates", "end"), [((0.01, 0.5), 40.0), ((0.0, 0.0), 0.0)])
def test_only_injection_recovers_from_a_kidnapping(rates, end, rng):
    belief, recovery = f.Particles(rng.standard_normal(500)), f.injection.Recovery(*rates)
    for z in [0.0] * 20 + [40.0] * 20:
        logs = DIRECT.log_likelihood(belief.states, z)
        recovery = recovery.after(f.particle.log_evidence(belief, logs))
        belief = f.particle.resample(f.particle.reweigh(belief, logs), rng)
        fresh = rng.uniform(-50, 50, int(recovery.share * len(belief)))
        assert z or not len(fresh)
        belief = f.injection.inject(belief, fresh, rng)
        recovery = recovery.restarted() if len(fresh) else recovery
    assert len(belief) == 500
    assert belief.moments().mean == approx([end], abs=3.0)


@pytest.mark.parametrize("share", [0.3, 1.0])
def test_proposals_from_a_sharp_sensor_succeed_where_plain_particles_collapse(share, rng):
    prior, z = f.Gaussian([0.0, 0.0], np.eye(2)), [0.7, -0.4]
    sharp, cloud = f.LinearSensor(np.eye(2), 1e-6 * np.eye(2)), f.Particles(prior.sample(1000, rng))
    assert f.particle.update(cloud, sharp, z)[0].effective_count < 2
    proposal = f.proposals.from_measurement(sharp, z, prior)
    after = f.proposals.update(cloud, sharp, z, proposal, rng=rng, share=share)
    assert len(after) == 1000 and after.effective_count > 100
    assert after.moments().mean == approx(z, abs=5e-4)


def test_proposed_particles_are_weighed_by_the_prediction(rng):
    prior = f.Gaussian([0.0], 1.0)
    cloud, proposal = f.Particles(prior.sample(4000, rng)), f.proposals.from_measurement(DIRECT, 2.0, prior)
    after = f.proposals.update(
        cloud, DIRECT, 2.0, proposal, rng=rng, share=1.0, prior=f.GaussianDensity(prior)
    )
    assert (after.moments().mean.item(), after.moments().covariance.item()) == approx((1.0, 0.5), abs=0.04)


def test_a_proposal_explains_a_measurement_that_fixes_only_part_of_the_state():
    sensor = RangeBearing((3.0, 1.0), (0.01, 0.005))
    proposal = f.proposals.from_measurement(sensor, (2.0, -0.5), f.Gaussian([0, 0, 0], 0.3 * np.eye(3)))
    assert sensor.measure(proposal.gaussian.mean) == approx([2.0, -0.5], abs=1e-6)


def test_the_strongest_mode_is_not_the_mean_and_may_straddle_the_half_turn(rng):
    here = f.Gaussian([1.0, -2.0, math.pi], 0.01 * np.eye(3)).sample(600, rng, PLANAR)
    there = f.Gaussian([-8.0, 5.0, 0.0], 0.01 * np.eye(3)).sample(400, rng, PLANAR)
    cloud = f.Particles(np.vstack([there, here]))
    mode = modes.strongest_mode(cloud.states, cloud.weights, (0.5, 0.5, 0.2), PLANAR)
    assert mode.weight == approx(0.6)
    assert PLANAR.minus(mode.belief.mean, [1.0, -2.0, math.pi]) == approx([0, 0, 0], abs=0.02)
    assert mode.belief.covariance == approx(0.01 * np.eye(3), abs=0.002)


@given(st.sets(st.tuples(st.integers(-6, 6), st.integers(-6, 6)), min_size=1))
def test_modes_are_the_connected_groups_of_cells(cells):
    from scipy.ndimage import label

    cells, image = np.array(sorted(cells)), np.zeros((13, 13))
    image[tuple(cells.T + 6)] = 1
    expected = label(image, np.ones((3, 3)))[0][tuple(cells.T + 6)]
    found = modes.mode_labels(cells + 0.5, (1.0, 1.0))
    np.testing.assert_array_equal(found[:, None] == found, expected[:, None] == expected)
