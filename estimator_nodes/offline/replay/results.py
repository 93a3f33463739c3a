"""Gathering what a finished session knows."""

from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.evaluation import compare_with_truth
from estimator_nodes.offline.replay.recorder import Recorder
from estimator_nodes.offline.replay.session import Session
from estimator_nodes.offline.run import Run
from estimator_nodes.offline.summary import Remark, Summary, inputs_of, remarks_of
from estimator_nodes.offline.trail import POSE_COLUMNS
from estimator_nodes.settings.loading import declarations


def summarize(
    bag: Bag, session: Session, index: int, recorder: Recorder, timing: dict[str, float]
) -> Summary:
    node, configuration = session.nodes[index], session.configurations[index]
    monitor = node.engine.monitor
    summary = Summary(str(bag.path), node.name, configuration.kind, partial=bool(bag.damage), timing=timing)
    summary.estimates, summary.statuses = recorder.statuses.total(), dict(recorder.statuses)
    summary.inputs = inputs_of(monitor)
    summary.warnings = [
        *(Remark("warning", text) for text in (*bag.damage, *configuration.notices)),
        *(Remark("info", text) for text in bag.notes),
        *remarks_of(monitor),
    ]
    if last := recorder.last:
        summary.final_pose = dict(zip(POSE_COLUMNS, last.row, strict=False))
        summary.calibrations = {
            name: {"value": float(value), "sigma": float(sigma)}
            for name, (value, sigma) in last.calibrations.items()
        }
    else:
        summary.warnings.append(Remark("error", "No estimate came out; `estimator check` can tell why."))
    if session.link.topics:
        summary.link = {"bytes_per_second": session.link.bytes_sent[node.name] / timing["bag_seconds"]}
    return summary


def add_truth(run: Run, truth: Trajectory) -> None:
    """A truth that does not fit costs the comparison, and not the whole replay."""
    try:
        run.summary.errors = compare_with_truth(run.trail, truth).figures()
        run.truth = truth
    except InputError as error:
        run.summary.warnings.append(Remark("error", f"No error figures: {error}"))


def add_report_details(run: Run, session: Session, index: int, recorder: Recorder) -> None:
    node, configuration = session.nodes[index], session.configurations[index]
    run.landmarks = node.engine.landmarks
    run.grid = node.engine.grid
    run.innovations, run.calibrations = recorder.innovations(), recorder.calibrations()
    run.parameters = list(declarations(configuration.settings, configuration.kind))
