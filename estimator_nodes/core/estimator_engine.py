"""The engine of every estimating node. Sensors and outputs plug themselves in: see `assembly`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from estimator_nodes.clock import nanoseconds, seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.estimator import Estimator
from estimator_nodes.core.estimation.state import NOT_STARTED, State
from estimator_nodes.core.fusion.rest import Rest
from estimator_nodes.core.fusion.restart import UNMEASURED
from estimator_nodes.core.fusion.rules import rules_for
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing
from estimator_nodes.core.messages.listener import Listener
from estimator_nodes.core.settings.estimator import CoreSettings, frames_of
from estimator_nodes.core.settings.inputs import SightingInput
from estimator_nodes.core.settings.loading import changed, declarations
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.geodesy import Georeference
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.models.sighted import Sighting
from estimator_nodes.models.transform import Transform

Output = Callable[[Estimate, int], Iterable[Outgoing]]
"""Called with each new estimate, and the time."""
CycleOutput = Callable[[Estimate | None, int], Iterable[Outgoing]]
"""Called each cycle, whether or not that gave an estimate."""
SightingFilter = Callable[[State, SightingInput, list[Sighting]], list[Sighting]]
"""Is shown an input's sightings before they are fused, and gives back those that are not its own."""
Settings = TypeVar("Settings", bound=CoreSettings)


class EstimatorEngine(Engine):
    def __init__(self, name: str, kind: str, settings: CoreSettings, estimator: Estimator) -> None:
        super().__init__(settings.timing.period, estimator.monitor)
        self.name, self.kind, self.settings = name, kind, settings
        self.estimator, self.rest = estimator, Rest(settings)
        self.rules = rules_for(settings) if settings.robot.motion_model != PLANAR else []
        self.placed_at = -1  # the stamp of the last `set_pose`
        self.landmarks: LandmarkMap | None = None  # the maps in use
        self.grid: OccupancyGrid | None = None
        self.cloud: Array | None = None  # thinned
        self.grid_changes: Callable[[], OccupancyGrid | None] = lambda: None  # where it no longer fits
        self.georeference: Callable[[], Georeference | None] = lambda: None  # the world frame, on the Earth
        self.own_odometry: Transform | None = None  # odom → base_link, while a sensor here publishes it
        self.searches: list[Callable[[State], None]] = []  # with no initial pose, the first makes the start
        self.sighting_filters: list[SightingFilter] = []
        self.frames = frames_of(settings)
        timing = settings.timing
        self.longest_leap = self.period + nanoseconds(timing.coast_limit)
        self.listener = Listener(
            self, timing.max_clock_gap, abs(timing.history_length), timing.restamp_topics
        )
        self.listener.world_frames = self.frames.map, self.frames.odom, self.frames.world
        self.transforms = self.listener.tree
        self.outputs: list[Output] = []
        self.each_cycle: list[CycleOutput] = []
        self.on_reset: list[Callable[[], None]] = []
        self.on_close: list[Callable[[], None]] = []
        self.on_change: list[Callable[[CoreSettings], None]] = []

    def settings_of(self, sensor: type[Settings]) -> Settings:
        """The present settings, as one sensor knows them."""
        assert isinstance(self.settings, sensor)
        return self.settings

    def tick(self, now: int) -> Cycle:
        self._follow_clock(now)
        estimates = self.estimator.estimates(now)
        messages: list[Outgoing] = []
        for estimate in estimates:
            for output in self.outputs:
                messages += output(estimate, now)
        for output_of_cycle in self.each_cycle:
            messages += output_of_cycle(estimates[-1] if estimates else None, now)
        return Cycle(estimates, messages)

    def has_urgent_work(self) -> bool:
        return self.estimator.has_triggers

    def is_urgent_work_due(self, now: int) -> bool:
        return self.estimator.is_trigger_due(now)

    def reset(self, keep_estimate: bool = False) -> None:
        """Forget everything that has a stamp."""
        self.estimator.reset(_unstamped(self.estimator.state) if keep_estimate else None)
        self.transforms.forget_dynamic()
        self.placed_at = -1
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
        if (leap := now - self.monitor.now) >= 0:
            if leap > self.longest_leap and self.estimator.state.stamp != NOT_STARTED:
                self.estimator.skip_time()
                cause = "the clock was stepped or the node was paused"
                self.monitor.warn(
                    "time leap", f"No cycle ran for {seconds(leap):.1f} s, as if {cause}; that is no motion."
                )
            self.monitor.now = now
        elif self.has_jumped_back(now, afresh := self.settings.timing.reset_on_time_jump):
            self.reset(keep_estimate=not afresh)


def _unstamped(state: State) -> State:
    """Without what the sensors remember, since that holds stamps."""
    return replace(state, memos={UNMEASURED: UNMEASURED.get(state)})
