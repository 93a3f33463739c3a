"""LaserScan messages."""

import math
from typing import Any

from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.parameters import RangeLimits

MAX_BEAMS = 100_000
_LONGEST_RANGE = 1000.0  # m


def read_scan(message: Any, mount: Transform, limits: RangeLimits) -> Scan:
    """`mount` is the lidar's pose on the robot. The scan has at least one hit."""
    count, first, step = len(message.ranges), float(message.angle_min), float(message.angle_increment)
    if count > MAX_BEAMS:
        raise UnusableMessage(
            "too large", f"a scan has {count} beams, over the limit of {MAX_BEAMS}; thin it."
        )
    if not math.isfinite(first + step) or (step == 0 and count > 1):
        raise UnusableMessage(
            "bad angles", f"a scan has angle_min {first:g} and angle_increment {step:g}; fix its driver."
        )
    # A limit that is NaN, or a range_max of zero, counts as unset.
    shortest = max(0.0, limits.laser_min_range, message.range_min)
    longest = min(limit for limit in (_LONGEST_RANGE, limits.laser_max_range, message.range_max) if limit > 0)
    scan = Scan.from_ranges(message.ranges, first, step, (float(shortest), float(longest)), mount)
    if not len(scan.hits):
        raise UnusableMessage(
            "no usable beam",
            f"a scan has 0 of {count} usable beams, between {shortest:g} and {longest:g} m; "
            "check the lidar, laser_min_range and laser_max_range.",
        )
    return scan
