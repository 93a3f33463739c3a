import numpy as np
import pytest

from estimator_nodes.filters.model import differentiate
from estimator_nodes.filters.space import Space
from estimator_nodes.models.constant_acceleration import ConstantAcceleration
from estimator_nodes.models.poses import POSE_NAMES, pose_slots
from estimator_nodes.models.step import Stepping
from estimator_nodes.models.vectors import IN_PLANE, KINEMATIC


@pytest.mark.parametrize("names", [KINEMATIC, IN_PLANE])
def test_the_jacobian_of_a_step_is_that_of_its_motion(names):
    step = [f"step_{name}" for name in POSE_NAMES]
    own = [*names, *(name for name in step if name[5:] in names)]
    space = Space(own, rotation="roll") if "roll" in names else Space(own, angles=["yaw"])
    model = Stepping(ConstantAcceleration(space, np.eye(len(own))), pose_slots(space), space.find(*step))
    state = np.random.default_rng(0).uniform(-1, 1, len(own)) * np.where(np.isin(own, step[3:]), 0.15, 1)
    expected = differentiate(lambda each: model.move(each, None, 0.1), state, space, space)
    assert model.jacobian(state, None, 0.1) == pytest.approx(expected, abs=3e-3)
