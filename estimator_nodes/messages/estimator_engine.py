"""The engine of every estimating node. Inputs and outputs plug themselves in: see `assemble`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from estimator_nodes.estimators.estimate import Estimate
from estimator_nodes.estimators.estimator import Estimator
from estimator_nodes.messages.engine import Cycle, Engine, Outgoing
from estimator_nodes.messages.frames import frames_of
from estimator_nodes.messages.listener import Listener
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.loading import changed, declarations

Output = Callable[[Estimate, int], Iterable[Outgoing]]
"""Called with each new estimate, and the time."""
Chore = Callable[[Estimate | None, int], Iterable[Outgoing]]
"""Called each cycle, whether or not that gave an estimate."""


class EstimatorEngine(Engine):
    def __init__(
        self,
        name: str,
        kind: str,
        settings: EstimatorSettings,
        estimator: Estimator,
        landmarks: LandmarkMap | None,
    ) -> None:
        super().__init__(settings.timing.period, estimator.monitor)
        self.name, self.kind, self.settings = name, kind, settings
        self.estimator, self.landmarks = estimator, landmarks
        self.grid: OccupancyGrid | None = None  # the map that the lidar uses
        self.frames = frames_of(settings)
        self.listener = Listener(self, settings.timing.max_clock_gap, abs(settings.timing.history_length))
        self.transforms = self.listener.tree
        self.outputs: list[Output] = []
        self.chores: list[Chore] = []
        self.on_reset: list[Callable[[], None]] = []
        self.on_close: list[Callable[[], None]] = []
        self.on_change: list[Callable[[EstimatorSettings], None]] = []

    def receive(self, topic: str, message_type: str, data: bytes, now: int) -> None:
        self._follow_clock(now)
        super().receive(topic, message_type, data, now)

    def tick(self, now: int) -> Cycle:
        self._follow_clock(now)
        estimates = self.estimator.estimates(now)
        messages: list[Outgoing] = []
        for estimate in estimates:
            for output in self.outputs:
                messages += output(estimate, now)
        for chore in self.chores:
            messages += chore(estimates[-1] if estimates else None, now)
        return Cycle(estimates, messages)

    def reset(self, keep_estimate: bool = False) -> None:
        """Forget everything that has a stamp."""
        self.estimator.reset(self.estimator.state if keep_estimate else None)
        self.transforms.forget_dynamic()
        for forget in self.on_reset:
            forget()

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        fixed = {known.name for known in declarations(self.settings, self.kind) if not known.dynamic}
        if refused := {name: value for name, value in changes.items() if name in fixed}:
            super().reconfigure(refused)
        self.settings = changed(self.settings, changes, self.kind)
        for apply in self.on_change:
            apply(self.settings)

    def close(self) -> None:
        for save in self.on_close:
            save()

    def _follow_clock(self, now: int) -> None:
        if now >= self.monitor.now:
            self.monitor.now = now
        elif self.has_jumped_back(now, afresh := self.settings.timing.reset_on_time_jump):
            self.reset(keep_estimate=not afresh)
