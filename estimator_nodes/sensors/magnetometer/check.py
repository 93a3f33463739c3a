"""What `estimator check` asks of a magnetometer, and the hard and soft iron that it fits."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.checks import check_finite, check_gaps, check_mount, count_bad
from estimator_nodes.core.survey.streams import (
    Columns,
    Line,
    Offer,
    Remark,
    Role,
    Stream,
    left_out,
    topic_line,
    xyz,
)
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.sensors.magnetometer.reader import FIELD, UNITS, unit_of

_CELL = 2.0  # µT; readings that are closer count as one, and a fit must be as close to most
_LEAST_SPREAD = 0.5  # of the directions along any axis, against that of a whole circle or sphere


def _columns(message: Any) -> Columns:
    return {"field": xyz(message.magnetic_field)}


SURVEYED = {FIELD: _columns}


class Iron(NamedTuple):
    hard: Array
    soft: Array


def findings(survey: Survey) -> Iterator[Remark]:
    for stream in survey.of_type(FIELD):
        yield from (*check_gaps(stream), *check_finite(stream, "field"))
        zeros = count_bad(
            stream, ~stream["field"].any(axis=1), "a field of all zeros", "have its driver read it"
        )
        yield from (
            Remark("warning", remark.text) for remark in zeros
        )  # many robots send this, and need none
        if len(fields := _readings(stream)):
            if survey.mount_of(stream) is None and all(
                stream.frame != imu.frame for imu in survey.of_type(wire.IMU)
            ):
                yield from check_mount(survey, stream)
            if (unit := _unit(fields)) != "tesla":
                yield Remark("warning", f"{stream.name} is in {unit}, which is allowed for; ROS uses tesla.")
            yield Remark(
                "info", f"{stream.name} {_verdict(fit_iron(fields * UNITS[unit], survey.mount_of(stream)))}."
            )


def offers(survey: Survey, given: Mapping[str, Any]) -> Iterator[Offer]:
    streams = [stream for stream in survey.of_type(FIELD) if len(_readings(stream))]
    yield left_out(survey.of_type(FIELD), "it holds no field")
    if survey.odometries and not survey.of_type(wire.FIX):
        yield left_out(streams, "indoors, steel bends the field; to use it, give it as magnetometer0")
    elif streams:
        yield left_out(streams, "one is enough; to fuse this one too, give it as magnetometer1")
        lines, fields = [topic_line("magnetometer0", streams[0])], _readings(streams[0])
        if iron := fit_iron(fields * UNITS[_unit(fields)], survey.mount_of(streams[0])):
            lines.append(
                Line("magnetometer0_hard_iron", iron.hard.round(1).tolist(), "µT, fitted to this bag")
            )
            lines.append(Line("magnetometer0_soft_iron", iron.soft.round(3).ravel().tolist()))
        yield Offer(Role.JOINS, lines)


def _readings(stream: Stream) -> Array:
    fields = stream["field"]
    return np.asarray(fields[fields.any(axis=1) & (np.abs(fields) < 1e9).all(axis=1)])


def _unit(fields: Array) -> str:
    return unit_of(float(np.median(np.abs(fields).max(axis=1))))


def _verdict(iron: Iron | None) -> str:
    if not iron:
        return "needs no calibration, or cannot be given one: that takes turns all round, in a steady field"
    stretch = np.linalg.cond(iron.soft) - 1
    return f"has {math.hypot(*iron.hard):.0f} µT of hard iron, and soft iron that stretches by {stretch:.0%}"


def fit_iron(fields: Array, mount: Transform | None) -> Iron | None:
    """Readings lie on an ellipsoid, or an ellipse if the robot is level. None unless it is a clear gain."""
    points = fields[np.unique((fields / _CELL).round(), axis=0, return_index=True)[1]]
    if len(points) < 30:
        return None
    axes = (mount or IDENTITY).matrix
    axes = axes[: 2 if np.std(points @ axes[2]) < _CELL else 3]
    points = points @ axes.T
    if not (fit := _ellipsoid(points - points.mean(axis=0))):
        return None
    hard, stretch = fit.hard + points.mean(axis=0), fit.soft - np.eye(len(axes))
    is_gain = _misfit((points - hard) @ fit.soft) < min(_CELL, _misfit(points) / 2)
    return Iron(hard @ axes, np.eye(3) + axes.T @ stretch @ axes) if is_gain else None


def _misfit(fields: Array) -> float:
    strengths = np.linalg.norm(fields, axis=1)
    return float(np.percentile(np.abs(strengths - np.median(strengths)), 80))


def _ellipsoid(points: Array) -> Iron | None:
    """Fit xᵀ A x - 2 bᵀ x = 1 by least squares, to points about their mean. They must lie all round it."""
    count, size = points.shape
    terms = np.c_[np.einsum("ni,nj->nij", points, points).reshape(count, -1), -2 * points]
    is_kept = np.ones(count, bool)
    for _ in range(3):  # what passed close by is left out
        fitted = np.linalg.lstsq(terms[is_kept], np.ones(is_kept.sum()), rcond=1e-10)[0]
        is_kept = (errors := np.abs(terms @ fitted - 1)) <= np.percentile(errors, 90)
    A, b = fitted[:-size].reshape(size, size), fitted[-size:]
    values, vectors = np.linalg.eigh(A)
    if not values[0] > values[-1] / 4:  # no robot stretches a field to twice its length
        return None
    iron = Iron(np.linalg.solve(A, b), vectors * np.sqrt(values / values.prod() ** (1 / size)) @ vectors.T)
    mended = (points - iron.hard) @ iron.soft
    strengths = np.linalg.norm(mended, axis=1, keepdims=True)
    spread = size * np.linalg.eigvalsh(np.cov((mended / strengths).T))[0]
    return iron if spread > _LEAST_SPREAD and np.median(strengths) > 4 * _CELL else None
