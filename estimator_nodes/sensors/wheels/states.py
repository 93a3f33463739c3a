"""How far the wheels' distances and turns are off."""

from estimator_nodes.core.estimation.dynamics import AddedState
from estimator_nodes.sensors.wheels.parameters import WheelSettings

_STATES = {
    "odometry_scale": (1.0, 0.1, 1e-4),
    "turn_scale": (1.0, 0.1, 1e-4),
    "turn_bias": (0.0, 0.01, 1e-5),
}
CALIBRATIONS = tuple(_STATES)


def added(settings: WheelSettings) -> list[AddedState]:
    return [AddedState(name, *_STATES[name]) for name in dict.fromkeys(settings.calibrate) if name in _STATES]
