"""The file in which a node keeps its pose across a restart: in our format, or in that of Nav2's AMCL."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.files.text import read_text
from estimator_nodes.filters.gaussian import Gaussian

_FORMAT, _VERSION = "estimator_nodes pose", 1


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
