"""Checking a parameter file the sure way: by running it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from estimator_nodes.assembly.node import check_wiring
from estimator_nodes.assembly.stack import our_nodes
from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.motion import USUAL_PROCESS_NOISE, square
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.errors import InputError
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay import Link, Node
from estimator_nodes.offline.replay.selection import Window, idle_remappings, missing_inputs
from estimator_nodes.offline.replay.session import Session
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.summary import remarks_of

_LENGTH = 60.0  # seconds of the bag


class DryRun:
    def __init__(self, setup: Setup, bag: Bag | None) -> None:
        """Raises an InputError if a node would refuse to start."""
        self._is_chosen = bool(setup.nodes)
        self._setup, self._bag = _with_every_node(setup), bag
        self._configurations = self._setup.configure()
        self._nodes = [self._setup.build(each, bag.topics if bag else ()) for each in self._configurations]
        self.topics = [name for node in self._nodes for name, _ in node.inputs]
        self.restamped = [name for each in self._estimators().values() for name in each.timing.restamp_topics]

    def findings(self, window: Window) -> Iterator[Remark]:
        linked = Link(self._nodes).topics
        idle = idle_remappings(self._setup.remappings, self._nodes, self._bag, linked)
        notices = (text for each in self._configurations for text in each.notices)
        yield from (Remark("warning", text) for text in (*notices, *idle))
        miswired = list(self._wiring())
        if self._bag is None or miswired:
            yield from (
                self._from(node, each) for node in self._nodes for each in remarks_of(node.engine.monitor)
            )
            yield from miswired
            yield from self._hand_tuning({}, {})
        elif problems := missing_inputs(self._bag, self._nodes, linked):
            yield from (Remark("error", problem) for problem in problems)
        else:
            yield from self._run(self._bag, replace(window, duration=window.duration or _LENGTH))

    def _wiring(self) -> Iterator[Remark]:
        """A file's blocks may be alternatives, and its remappings are in a launch file that we do not see."""
        try:
            if self._setup.is_stack:
                check_wiring(self._nodes)
        except InputError as error:
            if self._is_chosen:
                yield Remark("error", str(error))
            else:
                level = "warning" if self._bag else "info"
                yield Remark(level, f"As they stand, the nodes cannot be tried together: {error}")

    def _run(self, bag: Bag, window: Window) -> Iterator[Remark]:
        try:
            session = Session(bag, self._setup, window)
            counts, ends = _outcomes(session)
        except InputError as error:
            yield Remark("error", str(error))
            return
        trial = f"In a trial of {seconds(session.stop - session.start):.0f} s"
        for node in session.nodes:
            doubled = (Remark("warning", text) for text in session.edges.notes(node))
            for remark in (*remarks_of(node.engine.monitor), *doubled):
                if remark.level != "info":
                    yield self._from(node, replace(remark, text=f"{trial}: {remark.text}"))
        for node in session.estimators:
            yield self._from(node, _outcome(trial, counts[node.name], node.engine.estimator.verdict.status))
        if any(each.robot.is_hand_tuned for each in self._estimators().values()):
            yield from self._hand_tuning(ends, _outcomes(Session(bag, _untuned(self._setup), window))[1])

    def _estimators(self) -> dict[Node[Engine], CoreSettings]:
        return {
            node: node.engine.settings for node in self._nodes if isinstance(node.engine, EstimatorEngine)
        }

    def _hand_tuning(
        self, given: Mapping[str, Estimate], without: Mapping[str, Estimate]
    ) -> Iterator[Remark]:
        for node, settings in self._estimators().items():
            if settings.robot.is_hand_tuned:
                texts = [_what_it_costs(settings)]
                if node.name in given and node.name in without:
                    texts.append(_what_it_changes(given[node.name], without[node.name]))
                yield self._from(node, Remark("info", " ".join(texts)))

    def _from(self, node: Node[Engine], remark: Remark) -> Remark:
        return replace(remark, text=f"{node.name}: {remark.text}") if self._setup.is_stack else remark


def _outcomes(session: Session) -> tuple[Counter[str], dict[str, Estimate]]:
    """Run it. Gives each node's number of estimates, and its last."""
    counts, ends = Counter[str](), {}
    for node, _, cycle in session:
        for estimate in cycle.estimates:
            counts[node.name] += 1
            ends[node.name] = estimate
    return counts, ends


def _with_every_node(setup: Setup) -> Setup:
    if setup.nodes or setup.kind or not setup.params:
        return setup
    names = our_nodes(setup.params)
    if setup.namespaces:
        names = list(dict.fromkeys(name.rpartition("/")[2] for name in names))
    return replace(setup, nodes=names)


def _outcome(trial: str, estimates: int, status: str) -> Remark:
    if not estimates:
        return Remark("error", f"{trial}, no estimate came out; check the topics, the frames and the map.")
    level = "info" if status == "tracking" else "warning"
    return Remark(level, f"{trial}, {estimates:,} estimates came out, and the last was {status}.")


def _untuned(setup: Setup) -> Setup:
    dropped = {"process_noise_covariance": None, "dynamic_process_noise_covariance": None}
    return setup.overriding(dropped)


def _what_it_costs(settings: CoreSettings) -> str:
    noise = square(settings.fusion.constant_acceleration.process_noise_covariance or USUAL_PROCESS_NOISE)
    return (
        f"The file's process noise lets the pose wander {math.sqrt(noise[0, 0]):.2g} m and "
        f"{math.degrees(math.sqrt(noise[5, 5])):.2g}° in a second. Without process_noise_covariance, noise "
        "enters through speeds and rates, sensors are calibrated, and a faulty one is outvoted."
    )


def _what_it_changes(given: Estimate, without: Estimate) -> str:
    apart = math.dist(given.pose.translation, without.pose.translation)
    learnt = ", ".join(_learnt(without))
    return (
        f"The same trial then ends {apart:.2g} m away, uncertain by {_spread(without)} instead of "
        f"{_spread(given)}{f', and learns {learnt}' if learnt else ''}."
    )


def _spread(estimate: Estimate) -> str:
    x, y, *_, yaw = np.abs(estimate.pose_covariance.diagonal())
    return f"{math.sqrt(x + y):.2g} m and {math.degrees(math.sqrt(yaw)):.1f}°"


def _learnt(estimate: Estimate) -> Iterator[str]:
    for known in estimate.dynamics.calibrations:
        value, sigma = estimate.calibrations[known.name]
        if abs(value - known.nominal) > 3 * sigma and sigma < known.sigma:
            yield f"{known.name} = {value:.3g}"
