"""What all tests share. The environment is set here, before anything imports NumPy."""

import importlib.util
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from estimator_nodes.system.distributions import localhost_only

# The matrices are small and the tests run side by side, so more threads only get in the way.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.update(localhost_only())

# No deadlines, because a kernel's first call compiles it.
settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which are too large to keep in the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"there are no recordings in {folder}")
    return folder


@pytest.fixture
def ros(tmp_path):
    """Real DDS, on a domain of its own: see live.py."""
    for package in ("rclpy", "tf2_msgs"):
        if not importlib.util.find_spec(package):
            (pytest.fail if os.environ.get("REQUIRE_ROS") else pytest.skip)(f"{package} is not installed")
    from live import Ros

    with Ros(tmp_path) as graph:
        yield graph
