"""Running the sensors' warm-ups.

Otherwise a node would load its kernels on its first messages, and drop those that came meanwhile.
Where it can, a warm-up starts with no pose, since any robot may come to search for itself.
"""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings, completed
from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.loading import declarations, load
from estimator_nodes.filters import linalg
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.filters.space import FLAT
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.sensors import SENSORS
from estimator_nodes.sensors.lidar.mapping.engine import MappingEngine
from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings
from estimator_nodes.sensors.lidar.warm_up import rare_cases

WARM_UPS = [each for sensor in SENSORS for each in sensor.warm_ups]
_SAMPLES = {name: sample for sensor in SENSORS for name, sample in sensor.samples.items()}
_STAMPS = [step * SECOND // 10 for step in range(1, 8)]


def warm_up(kind: str, settings: CoreSettings) -> None:
    """Run those that suit these settings, or what they can be changed to while the node runs."""
    settings = completed(settings, kind)
    declared = {each.name: each for each in declarations(settings, kind)}
    _doubt_a_sensor()
    for each in WARM_UPS:
        if kind in each.kinds and each.suits(settings):
            chosen = {
                name: declared[name] for options in each.options for name in options if name in declared
            }
            own = {name: option.value for name, option in chosen.items() if not option.dynamic}
            for change in ({}, *each.options):
                if all(name in chosen and chosen[name].dynamic for name in change):
                    run(each, kind, {**own, **change})


def warm_up_mapping() -> Engine:
    rare_cases()
    return _fed(MappingEngine(MappingSettings(), "/warm_up", lambda stamp: IDENTITY))


def every_warm_up() -> Iterator[Callable[[], Engine]]:
    for each in WARM_UPS:
        for kind, options in product(each.kinds, ({}, *each.options)):
            yield partial(run, each, kind, options)
    yield warm_up_mapping


def run(warm_up: WarmUp, kind: str, options: Mapping[str, Any]) -> Engine:
    if warm_up.rare_cases:
        warm_up.rare_cases()
    with tempfile.TemporaryDirectory() if warm_up.files else nullcontext("") as folder:  # a disk may be full
        files = {name: str(Path(folder, f"{name}.csv")) for name in warm_up.files}
        for name, text in warm_up.files.items():
            Path(files[name]).write_text(text)
        settings = load(EstimatorSettings, {**options, **warm_up.parameters, **files}, variant=kind).settings
        return _fed(build_engine(kind, settings, "/warm_up"))


def _doubt_a_sensor() -> None:
    """Any may come to that."""
    root = linalg.cholesky(np.eye(1))
    linalg.whiten(root, root)
    linalg.score(root, FLAT.minus([0.0], [0.0]))
    rivals = Mixture([Gaussian(np.zeros(3), np.eye(3))] * 2)
    rivals.moments(PLANAR)
    rivals.likeliest(PLANAR)


def _fed(engine: Engine) -> Engine:
    for now in _STAMPS:
        for topic in engine.subscriptions.values():
            if sample := _SAMPLES.get(topic.name) or _SAMPLES.get(topic.types[0]):
                engine.receive(topic.name, topic.types[0], sample(now), now)
        for message in engine.tick(now).messages:
            message.encode()
    return engine
