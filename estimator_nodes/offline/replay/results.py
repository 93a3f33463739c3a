"""What a replay keeps about one estimator besides its estimates, and the summary that it makes of that."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.health import Verdict
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.settings.loading import declarations
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.offline.evaluation import compare_with_truth
from estimator_nodes.offline.replay.session import Estimator, Session, recorded_path
from estimator_nodes.offline.summary import Run, Stretch, Summary, cause_of, inputs_of, remarks_of
from estimator_nodes.offline.trail import POSE_COLUMNS


class Stretches:
    """Each lasts from the first estimate that has its cause to the first that does not."""

    def __init__(self) -> None:
        self.all: list[Stretch] = []
        self._open: dict[tuple[str, str], Stretch] = {}

    def add(self, time: float, status: str, reasons: Sequence[str]) -> None:
        before, self._open = self._open, {}
        for stretch in before.values():
            stretch.end = time
        for reason in reasons:
            if (cause := cause_of(status, reason)) not in before:
                before[cause] = Stretch(status, reason, time, time)
                self.all.append(before[cause])
            self._open[cause] = before[cause]
            self._open[cause].reason = reason


class Recorder:
    """Counts always. With `histories` it also keeps what the report plots, which grows with the run."""

    def __init__(self, monitor: Monitor, histories: bool) -> None:
        self.statuses: Counter[str] = Counter()
        self.lapses, self.doubted = Stretches(), Stretches()
        self.last: Estimate | None = None
        self._first_stamp = 0
        self._histories = histories
        self._next_sample = 0
        self._innovations: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._calibrations: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._fixes = array("d")
        if histories:
            monitor.on_position = lambda *fix: self._fixes.extend(fix)
            monitor.on_innovation = self._add_innovation

    def add(self, estimate: Estimate) -> None:
        self._first_stamp = self._first_stamp if self.last else estimate.stamp
        status, time = str(estimate.status), seconds(estimate.stamp - self._first_stamp)
        self.statuses[status] += 1
        self.lapses.add(time, status, () if estimate.status is Status.TRACKING else (estimate.reason,))
        self.doubted.add(time, "doubted", estimate.doubted)
        self.last = estimate
        if self._histories and estimate.stamp >= self._next_sample:
            self._next_sample = estimate.stamp + SECOND // 2
            for name, value_and_sigma in estimate.calibrations.items():
                self._calibrations[name].extend((seconds(estimate.stamp), *value_and_sigma))

    def hand_histories_to(self, run: Run) -> None:
        run.innovations = {topic: np.reshape(values, (-1, 4)) for topic, values in self._innovations.items()}
        run.calibrations = {name: np.reshape(values, (-1, 3)) for name, values in self._calibrations.items()}
        run.fixes = np.reshape(self._fixes, (-1, 3))

    def _add_innovation(self, topic: str, stamp: int, innovation: Innovation) -> None:
        row = (seconds(stamp), innovation.distance, len(innovation.residual), innovation.accepted)
        self._innovations[topic].extend(row)


def summarize(session: Session, node: Estimator, recorder: Recorder, timing: dict[str, float]) -> Summary:
    configuration = session.configurations[node]
    bag, monitor = session.bag, node.engine.monitor
    summary = Summary(str(bag.path), node.name, configuration.kind, partial=bool(bag.damage), timing=timing)
    summary.estimates, summary.statuses = recorder.statuses.total(), dict(recorder.statuses)
    summary.lapses, summary.doubted = recorder.lapses.all, recorder.doubted.all
    summary.inputs = inputs_of(monitor)
    summary.warnings = [
        *(Remark("warning", text) for text in (*bag.damage, *session.warnings(node))),
        *(Remark("info", text) for text in (*bag.notes, *session.left_out(node))),
        *remarks_of(monitor),
        *(_remarks_of_helpers(session, node.robot) if node in session.results else ()),
        *_outcome(recorder, node.engine.estimator.verdict),
    ]
    if last := recorder.last:
        summary.final_pose = dict(zip(POSE_COLUMNS, last.row, strict=False))
        summary.calibrations = {
            name: {"value": float(value), "sigma": float(sigma)}
            for name, (value, sigma) in last.calibrations.items()
        }
    if len(session.robots) > 1 and session.link.bytes_sent:
        summary.link = {"bytes_per_second": session.link.bytes_sent[node.name] / timing["bag_seconds"]}
    return summary


def _remarks_of_helpers(session: Session, robot: str) -> Iterator[Remark]:
    """A node that estimates nothing has no summary of its own."""
    for node, configuration in session.configurations.items():
        if node.robot == robot and not configuration.is_estimator:
            yield from (Remark("warning", f"{node.name}: {text}") for text in session.warnings(node))
            yield from (Remark("info", text) for text in session.left_out(node))
            yield from (
                replace(each, text=f"{node.name}: {each.text}") for each in remarks_of(node.engine.monitor)
            )


def _outcome(recorder: Recorder, verdict: Verdict) -> Iterator[Remark]:
    """A run can give a table of figures and still have failed at its job."""
    why = f" ({verdict.reason})" if verdict.reason else ""
    if recorder.last is None:
        yield Remark("error", f"No estimate came out{why}; `estimator check` can tell why.")
    elif recorder.statuses.keys() == {Status.SEARCHING.value}:
        fix = "Check the map or the landmarks and the sensor's mount, or give --initial-pose."
        yield Remark("warning", f"The robot was never found, so every estimate is only a guess. {fix}")
    elif recorder.last.status in (Status.SEARCHING, Status.LOST):
        yield Remark("warning", f"The run ended {recorder.last.status}, so its last pose is only a guess.")


def add_truth(run: Run, truth: Trajectory) -> None:
    """A truth that does not fit costs the comparison, and not the whole replay."""
    try:
        run.summary.errors = compare_with_truth(run.trail, truth).figures()
        run.truth = truth
    except InputError as error:
        run.summary.warnings.append(Remark("error", f"No error figures: {error}"))
    for label, trail in run.others.items():
        with suppress(InputError):
            run.summary.other_errors[label] = compare_with_truth(trail, truth).figures()


def add_report_details(run: Run, session: Session, node: Estimator, recorder: Recorder) -> None:
    configuration = session.configurations[node]
    run.landmarks = node.engine.landmarks
    run.grid, run.changes = node.engine.grid, node.engine.grid_changes()
    run.cloud = node.engine.cloud
    run.others |= recorded_path(session.bag, node, session.start, session.stop)
    recorder.hand_histories_to(run)
    run.parameters = list(declarations(configuration.settings, configuration.kind))
