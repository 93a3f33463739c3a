"""LaserScan and PointCloud2 messages, as sweeps of a planar lidar."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.point_cloud import LONGEST_SWEEP, timed_points_of
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.laser.cloud import nearest_in_band
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.sweep import BeamOrder
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.parameters import RangeLimits
from estimator_nodes.sensors.lidar.wheels import Correction

TYPES = (wire.SCAN, wire.POINT_CLOUD)
MAX_BEAMS = 100_000
_LONGEST_RANGE = 1000.0  # m
_USUAL_SWEEP = 0.1  # s


class TimedScan(NamedTuple):
    """One message, with at least one hit."""

    scan: Scan
    duration: float = 0.0  # s; if the driver does not say, what it would be for a lidar that spins
    middle: float = 0.0  # s after the message's stamp
    claimed_order: BeamOrder = BeamOrder.AT_ONCE
    is_timed: bool = False  # whether the claim is beyond doubt
    correction: Correction = Correction()  # that it was read with
    is_paired: bool = False  # whether one source stamped it and the odometry, so that it cannot be late

    def stamp(self, header: int, order: BeamOrder) -> int:
        """That of its middle, where an error in the robot's velocity does least harm."""
        return header + nanoseconds((order is not BeamOrder.AT_ONCE) * self.middle - self.correction.delay)


def read_sweep(
    message: decode.Ranges | decode.PointCloud, mount: Transform, limits: RangeLimits, period: float
) -> TimedScan:
    """`mount` is the lidar's pose on the robot, and `period` the seconds between its messages, or 0."""
    if isinstance(message, decode.PointCloud):
        return _read_cloud(message, mount, limits)
    scan, count = _read_scan(message, mount, limits), len(message.ranges)
    if 0 < abs(duration := count * float(message.time_increment)) <= LONGEST_SWEEP:
        return TimedScan(scan, duration, duration / 2, BeamOrder.AS_LISTED)
    turn = next(each for each in (message.scan_time, period, _USUAL_SWEEP) if 0 < each <= LONGEST_SWEEP)
    duration = float(turn * min(1.0, count * abs(message.angle_increment) / math.tau))
    return TimedScan(scan, duration, duration / 2)


def _read_scan(message: decode.Ranges, mount: Transform, limits: RangeLimits) -> Scan:
    count, first, step = len(message.ranges), float(message.angle_min), float(message.angle_increment)
    if count > MAX_BEAMS:
        raise UnusableMessage(
            "too large", f"a scan has {count} beams, over the limit of {MAX_BEAMS}; thin it."
        )
    if not math.isfinite(first + step) or (step == 0 and count > 1):
        raise UnusableMessage(
            "bad angles", f"a scan has angle_min {first:g} and angle_increment {step:g}; fix its driver."
        )
    shortest, longest = _reach(limits, message.range_min, message.range_max)
    scan = Scan.from_ranges(message.ranges, first, step, (shortest, longest), mount)
    if not len(scan.hits):
        raise UnusableMessage(
            "no usable beam",
            f"a scan has 0 of {count} usable beams, between {shortest:g} and {longest:g} m; "
            "check the lidar, laser_min_range and laser_max_range.",
        )
    return scan


def _reach(limits: RangeLimits, range_min: float = 0.0, range_max: float = 0.0) -> tuple[float, float]:
    """A limit that is NaN, or a range_max of zero, counts as unset."""
    longest = min(limit for limit in (_LONGEST_RANGE, limits.laser_max_range, range_max) if limit > 0)
    return float(max(0.0, limits.laser_min_range, range_min)), float(longest)


def _read_cloud(cloud: decode.PointCloud, mount: Transform, limits: RangeLimits) -> TimedScan:
    (points, times), reach = timed_points_of(cloud), _reach(limits)
    heights = limits.min_height, limits.max_height
    hits, chosen = nearest_in_band(points, np.column_stack([mount.matrix, mount.translation]), heights, reach)
    if not (is_hit := chosen >= 0).any():
        raise UnusableMessage(
            "no usable beam",
            f"a cloud has 0 of {points.shape[1]} points in range between the heights {heights[0]:g} and "
            f"{heights[1]:g} m; check the lidar's mount, min_height and max_height.",
        )
    x, y, _ = mount.translation
    scan = Scan((float(x), float(y)), hits[is_hit], np.empty((0, 2)), reach[1])
    if times is None or not np.ptp(times := times[chosen[is_hit]]):
        return TimedScan(scan, is_timed=True)
    duration, middle = float(np.ptp(times)), float(times.min() + times.max()) / 2
    return TimedScan(
        scan._replace(phases=(times - middle) / duration), duration, middle, BeamOrder.AS_LISTED, True
    )
