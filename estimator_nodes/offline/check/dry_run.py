"""Checking a parameter file the sure way: by running it."""

from collections.abc import Iterator
from dataclasses import replace

from estimator_nodes.clock import seconds
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.errors import InputError
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay.selection import Window, idle_remappings, missing_input
from estimator_nodes.offline.replay.session import Session
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.summary import remarks_of

_LENGTH = 60.0  # seconds of the bag


class DryRun:
    def __init__(self, setup: Setup, bag: Bag | None) -> None:
        """Raises an InputError if a node would refuse to start."""
        self._setup, self._bag = setup, bag
        (self.configuration,) = setup.configure()
        self._node = setup.build(self.configuration, bag.topics if bag else ())
        self.topics = [name for name, _ in self._node.inputs]

    def findings(self, window: Window) -> Iterator[Remark]:
        idle = idle_remappings(self._setup.remappings, [self._node], self._bag)
        yield from (Remark("warning", text) for text in (*self.configuration.notices, *idle))
        if self._bag is None:
            yield from remarks_of(self._node.engine.monitor)
            return
        problems = [missing_input(self._bag, name, topic) for name, topic in self._node.inputs]
        yield from (Remark("error", problem) for problem in problems if problem)
        if not any(problems):
            yield from self._run(self._bag, replace(window, duration=window.duration or _LENGTH))

    def _run(self, bag: Bag, window: Window) -> Iterator[Remark]:
        try:
            session = Session(bag, self._setup, window)
            statuses = [estimate.status for _, _, cycle in session for estimate in cycle.estimates]
        except InputError as error:
            yield Remark("error", str(error))
            return
        run = f"In a trial of {seconds(session.stop - session.start):.0f} s"
        for remark in remarks_of(session.nodes[0].engine.monitor):
            if remark.level != "info":
                yield replace(remark, text=f"{run}: {remark.text}")
        if statuses:
            level = "info" if statuses[-1] == "tracking" else "warning"
            yield Remark(
                level, f"{run}, {len(statuses):,} estimates came out, and the last was {statuses[-1]}."
            )
        else:
            yield Remark("error", f"{run}, no estimate came out; check the topics, the frames and the map.")
