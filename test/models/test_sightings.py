import numpy as np
import pytest
from model_checks import assert_sensor_jacobian

from estimator_nodes.filters.space import Space
from estimator_nodes.models.poses import PLANAR, POSE_NAMES
from estimator_nodes.models.sightings import Bearing, Range, RangeBearing

SPATIAL = Space(POSE_NAMES, rotation="roll")


@pytest.mark.parametrize("space", [PLANAR, SPATIAL, PLANAR.extended(["range_scale"])], ids=len)
@pytest.mark.parametrize("landmark", [(4.0, -3.0), (-4.0, 0.0, 2.0)])
@pytest.mark.parametrize(("model", "noise"), [(RangeBearing, (0.1, 0.02)), (Range, 0.1), (Bearing, 0.02)])
def test_the_jacobian_is_the_numerical_one(model, noise, landmark, space):
    for state in np.random.default_rng(0).uniform(-1.5, 1.5, (5, len(space))):
        assert_sensor_jacobian(model(landmark, noise, (0.3, -0.1, 0.5), space), state)


def test_several_landmarks_are_measured_in_turn():
    landmarks, state = [(4.0, -3.0), (-4.0, 0.1)], np.array([0.2, 0.1, 0.5])
    both = RangeBearing(landmarks, (0.1, 0.02, 0.2, 0.03), (0.3, 0.1))
    each = [RangeBearing(landmark, (0.1, 0.02), (0.3, 0.1)).measure(state) for landmark in landmarks]
    np.testing.assert_allclose(both.measure(state), np.concatenate(each))
    assert_sensor_jacobian(both, state)


def test_a_sighting_is_measured_from_the_mount():
    model = RangeBearing((0.0, 4.0), (0.1, 0.02), mount=(1.0, 0.0))
    np.testing.assert_allclose(model.measure([3.0, 0.0, np.pi / 2]), [np.hypot(3, 3), np.pi / 4])


def test_a_landmark_with_a_height_is_at_its_slant_range():
    assert Range((3.0, 0.0, 4.5), 0.1, mount=(0.0, 0.0, 0.5)).measure(np.zeros(3)) == pytest.approx(5.0)


def test_standing_on_the_landmark_gives_finite_numbers():
    assert all(
        np.isfinite(part).all() for part in RangeBearing((0.0, 0.0), (0.1, 0.1)).linearize(np.zeros(3))
    )
