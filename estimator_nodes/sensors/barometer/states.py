from collections.abc import Iterator

from estimator_nodes.core.estimation.dynamics import AddedState
from estimator_nodes.sensors.barometer.parameters import BarometerSettings

_ANY_ALTITUDE = 3000.0  # m


def added(settings: BarometerSettings) -> Iterator[AddedState]:
    return (AddedState(each.offset, 0.0, _ANY_ALTITUDE, each.drift, wide=0.0) for each in settings.barometers)
