"""`pose_file` and `initialize_at_saved_pose`: the node starts where it last was.

The file is in our format, or in that of Nav2's AMCL.
"""

import json
import math
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.estimate import FOUND, Estimate
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.files.inputs import user_path
from estimator_nodes.files.text import read_text
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.transform import Transform

_FORMAT, _VERSION = "estimator_nodes pose", 1
_NUDGE = np.array([0.1, 0.1, 0.05])  # how far a parked robot may have been moved: m, m and rad
_WORTH_WRITING = 0.02  # m, or rad; a parked robot should not wear out its disk


class SavedPose(NamedTuple):
    frame: str
    pose: Gaussian  # of x, y and yaw


def write_pose(path: Path, saved: SavedPose) -> None:
    x, y, yaw = saved.pose.mean.tolist()
    content = {"format": _FORMAT, "version": _VERSION, "frame": saved.frame, "x": x, "y": y, "yaw": yaw}
    with atomic_write(path, overwrite=True) as file:
        file.write(json.dumps(content | {"covariance": saved.pose.covariance.tolist()}) + "\n")


def read_pose(path: Path) -> SavedPose:
    text = read_text(path, limits.MEGABYTE)
    try:
        content = json.loads(text)
        if content["format"] == _FORMAT and content["version"] == _VERSION:
            pose = Gaussian([content["x"], content["y"], content["yaw"]], content["covariance"])
            if np.abs([pose.mean, *pose.covariance]).max() < limits.COORDINATE:
                return SavedPose(str(content["frame"]), pose)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        pass
    raise InputError(f"{path} is not a saved pose of version {_VERSION}; delete it, or change pose_file.")


def write_amcl_pose(path: Path, saved: SavedPose) -> None:
    x, y, yaw = saved.pose.mean.tolist()
    content = {"timestamp": time.time(), "frame_id": saved.frame, "x": x, "y": y, "z": 0.0, "yaw": yaw}
    with atomic_write(path, overwrite=True) as file:
        file.writelines(f"{key}: {value}\n" for key, value in content.items())


def read_amcl_pose(path: Path) -> SavedPose:
    """The format has no covariance, so that is zero."""
    lines = (line.partition(":") for line in read_text(path, limits.MEGABYTE).splitlines())
    content = {key: value.strip() for key, _, value in lines}
    with suppress(KeyError, ValueError):
        mean = [float(content[key]) for key in ("x", "y", "yaw")]
        if np.abs(mean).max() < limits.COORDINATE:
            return SavedPose(content["frame_id"], Gaussian(mean, np.zeros((3, 3))))
    raise InputError(f"{path} is not a saved pose of AMCL's; delete it, or change saved_pose_filepath.")


def connect(engine: EstimatorEngine) -> None:
    if engine.settings.saved_pose.pose_file or engine.settings.saved_pose.initialize_at_saved_pose:
        keeper = _Keeper(engine)
        try:
            keeper.restore()
        except InputError as error:  # the robot should still start, and the file may be someone else's
            engine.monitor.warn("pose file", f"{error} Until then no pose is saved.")
            return
        engine.outputs.append(keeper.output)
        engine.on_close.append(keeper.save)


class _Keeper:
    def __init__(self, engine: EstimatorEngine) -> None:
        settings = engine.settings.saved_pose
        self._engine = engine
        self._path = user_path(settings.pose_file or settings.saved_pose_filepath)
        is_amcls = not settings.pose_file
        self._read, self._write = (read_amcl_pose, write_amcl_pose) if is_amcls else (read_pose, write_pose)
        self._only_writes = settings.always_reset_initial_pose or (
            is_amcls and engine.settings.set_initial_pose
        )
        self._unsaved: Estimate | None = None
        self._written, self._written_at = np.full(3, math.inf), 0

    def restore(self) -> None:
        engine = self._engine
        if not self._path.exists():
            return
        frame, pose = self._read(self._path)
        if frame != engine.frames.world:
            engine.monitor.warn(
                "pose file", f"{self._path} is in the frame {frame}, so its pose is not used."
            )
        elif not self._only_writes:
            spread = np.diag(np.abs(pose.covariance.diagonal()) + _NUDGE**2)
            engine.estimator.start.place(Transform.from_planar(*pose.mean.tolist()), in_3d(spread))
            engine.monitor.inform("pose file", f"Starting from the pose in {self._path}.")

    def output(self, estimate: Estimate, now: int) -> tuple[()]:
        if estimate.status in FOUND:
            self._unsaved = estimate
            is_due = (
                abs(seconds(now - self._written_at)) * self._engine.settings.saved_pose.save_pose_rate >= 1
            )
            if is_due and np.abs(estimate.state.mean - self._written).max() > _WORTH_WRITING:
                self._written, self._written_at = estimate.state.mean, now
                self.save()
        return ()

    def save(self) -> None:
        estimate, self._unsaved = self._unsaved, None
        if estimate is None:
            return

        try:
            self._write(self._path, SavedPose(self._engine.frames.world, estimate.state))
        except InputError as error:
            self._engine.monitor.warn("pose not saved", str(error))
