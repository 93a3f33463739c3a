"""Lidar odometry: each sweep is matched to what the recent keyframes showed."""

import math
from typing import NamedTuple

from estimator_nodes.models.cloud.matching import difference
from estimator_nodes.models.cloud.surfaces import Surfaces, placed
from estimator_nodes.models.cloud.sweep import Sweep
from estimator_nodes.models.transform import Transform

_FAMILIAR = 0.8  # a sweep that fits worse shows enough that is new to be a keyframe
_KEYFRAME_WAY, _KEYFRAME_TURN = 4.0, 0.3  # cells, and rad


class Keyframes(NamedTuple):
    surfaces: Surfaces
    last: Transform

    @classmethod
    def of(cls, sweep: Sweep, pose: Transform) -> "Keyframes":
        return cls(Surfaces.of(placed(sweep.points, pose), sweep.is_flat, sweep.cell), pose)

    def after(self, sweep: Sweep, pose: Transform, fit: float) -> "Keyframes":
        """Itself, unless the sweep is a keyframe."""
        step = difference(pose, self.last)
        is_near = (
            math.hypot(*step[:3]) < _KEYFRAME_WAY * sweep.cell and math.hypot(*step[3:]) < _KEYFRAME_TURN
        )
        if is_near and fit >= _FAMILIAR:
            return self
        return Keyframes(self.surfaces.extended(placed(sweep.points, pose)), pose)
