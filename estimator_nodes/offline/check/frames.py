"""Whether TF is one tree, with one publisher for each edge and a place for each sensor."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from estimator_nodes.core.survey.streams import Remark, Stream
from estimator_nodes.core.survey.survey import MOVING, STATIC, Survey
from estimator_nodes.offline.trail import Floats

_JUMP = 0.03  # metres or radians


def check_frames(survey: Survey) -> Iterator[Remark]:
    yield from _check_parents(survey)
    yield from _check_static_values(survey)
    for (parent, child, kind), edge in survey.edges.items():
        if kind == STATIC and (parent, child, MOVING) in survey.edges:
            yield Remark("error", f"{edge.name} is on both /tf and /tf_static; turn one publisher off.")
        elif kind == MOVING and (jump := _flicker(edge)):
            yield Remark(
                "error",
                f"{edge.name} jumps back and forth by {jump:.2g}, so it has two publishers; turn one off "
                "(publish_tf, tf_broadcast or the driver's enable_odom_tf).",
            )


def _check_parents(survey: Survey) -> Iterator[Remark]:
    parents: defaultdict[str, set[str]] = defaultdict(set)
    for parent, child, _ in survey.edges:
        parents[child].add(parent)
    for child, own in parents.items():
        if len(own) > 1:
            yield Remark(
                "error",
                f"The frame {child} has the parents {' and '.join(sorted(own))}, and TF allows one; "
                "turn one publisher off, or have it publish to the other's root.",
            )
        elif survey.transforms.parent_of(child) is None:
            yield Remark("error", f"TF {min(own)} -> {child} closes a loop; publish each edge one way only.")


def _check_static_values(survey: Survey) -> Iterator[Remark]:
    """Two descriptions of one robot often differ on many parts, of which few carry a sensor."""
    disputed = [
        edge
        for (_, _, kind), edge in survey.edges.items()
        if kind == STATIC and _distances(edge["pose"], edge["pose"][:1]).max() > 1e-3
    ]
    carrying = {
        frame for sensor in survey.sensors for frame in survey.transforms.lineage(sensor.frame) if frame
    }
    for edge in disputed:
        if edge.frame in carrying:
            yield Remark("error", f"{edge.name} is static, with differing values; turn one publisher off.")
    if others := [edge.frame for edge in disputed if edge.frame not in carrying]:
        names = ", ".join(others[:3]) + (f" and {len(others) - 3} more" if len(others) > 3 else "")
        yield Remark(
            "warning",
            f"/tf_static gives differing values for {names}, though no sensor here hangs on that; "
            "turn one publisher off.",
        )


def _flicker(edge: Stream) -> float:
    """The size of jumps that are undone at once, if there are many: no robot moves like that."""
    poses = edge["pose"]
    away, net = _distances(poses[1:-1], poses[:-2]), _distances(poses[2:], poses[:-2])
    undone = (away > _JUMP) & (net < 0.3 * away)
    return float(np.median(away[undone])) if undone.sum() > max(10, 0.03 * len(poses)) else 0.0


def _distances(first: Floats, second: Floats) -> Floats:
    angles = 2 * np.arccos(np.minimum(np.abs(np.sum(first[:, 3:] * second[:, 3:], axis=1)), 1))
    return np.asarray(np.hypot(np.linalg.norm(first[:, :3] - second[:, :3], axis=1), angles))
