"""What a folder under `sensors/` gives the rest of the package."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from estimator_nodes.core.estimation.dynamics import AddedState, Dynamics
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.survey.streams import Columns, Offer, Remark
from estimator_nodes.core.survey.survey import Measure, Survey

Sample = Callable[[int], bytes]
"""A message with the given stamp, from a robot that starts at the origin and creeps along x."""


class WarmUp(NamedTuple):
    """A few cycles of a throw-away engine, which compile or load the kernels that a real one will need."""

    kinds: Sequence[str]
    suits: Callable[[Any], object]  # takes a node's settings
    parameters: Mapping[str, Any]
    # Parameters that call for other kernels. A node warms up its own values, and all that are dynamic.
    options: Sequence[Mapping[str, Any]] = ()
    files: Mapping[str, str] = {}  # the text of the file that a parameter names
    rare_cases: Callable[[], None] | None = None  # calls the kernels that those few cycles do not reach


def _nothing(*_: Any) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class SensorKind:
    # parameters.py
    settings: type[CoreSettings]
    # reader.py subscribes, and hands the estimator each reading with the `Sensor` in update.py that fuses it.
    connect: Callable[[EstimatorEngine], None]
    validate: Callable[[Any], object] = _nothing  # raises `SettingError`
    complete: Callable[[Any, str], Any] = lambda settings, kind: settings  # adds what a filter has unasked
    # states.py: the variables that these settings add to the state, and the choices that `calibrate` gains.
    states: Callable[[Any], Iterable[AddedState]] = _nothing
    calibrations: Sequence[str] = ()
    dynamics: Mapping[str, Callable[[Any, Sequence[AddedState]], Dynamics]] = field(default_factory=dict)
    # check.py: the numbers that a survey keeps of each type, what is wrong with them, and a configuration.
    surveyed: Mapping[str, Callable[[Any], Columns]] = field(default_factory=dict)
    measure: Measure = _nothing  # what the sensor says of the motion, to hold against the others
    check: Callable[[Survey], Iterable[Remark]] = _nothing
    propose: Callable[[Survey, Mapping[str, Any]], Iterable[Offer]] = _nothing
    # warm_up.py
    samples: Mapping[str, Sample] = field(default_factory=dict)  # by type, or by the name of a topic
    warm_ups: Sequence[WarmUp] = ()
