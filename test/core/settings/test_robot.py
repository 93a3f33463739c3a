import pytest

from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.core.settings.loading import load


@pytest.mark.parametrize(
    ("inputs", "keeps_to_x"),
    [
        ({}, True),
        ({"barometer0": "pressure"}, False),
        ({"two_d_mode": False}, False),
        ({"barometer0": "pressure", "two_d_mode": True}, True),
        ({"barometer0": "pressure", "no_sideslip": True}, True),
        ({"barometer0": "pressure", "odom0": "odom", "odom0_fuse": ["vx"]}, True),
    ],
)
def test_what_may_be_a_drone_is_free_to_move_sideways(inputs, keeps_to_x):
    settings = load(EstimatorSettings, {"gps0": "fix", "imu0": "imu"} | inputs, variant="ekf").settings
    assert settings.robot.keeps_to_x == keeps_to_x
