"""Stands in for ros_gz_bridge. It reads the same file, but knows only our robot's message types."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from rclpy.node import Node
from simulator import Message, Simulator, stamp_of

from estimator_nodes.core.messages import encode
from estimator_nodes.models.transform import Transform

_QUEUE = 50
_UNSTATED = np.zeros((6, 6))


def bridge(file: Path, node: Node, gazebo: Simulator) -> None:
    for entry in yaml.safe_load(file.read_text()):
        topic, kind = entry["topic_name"], entry["gz_type_name"]
        package, _, name = entry["ros_type_name"].split("/")
        ros_class = getattr(import_module(f"{package}.msg"), name)
        if entry["direction"] == "GZ_TO_ROS":
            publisher = node.create_publisher(ros_class, topic, _QUEUE)
            gazebo.subscribe(topic, partial(_convert, TO_ROS[kind], publisher.publish))
        else:
            send = partial(gazebo.publish, topic, kind)
            node.create_subscription(ros_class, topic, partial(_convert, TO_GAZEBO[kind], send), _QUEUE)


def _convert(conversion: Callable[[Any], Any], send: Callable[[Any], None], message: Any) -> None:
    send(conversion(message))


def _clock(message: Message) -> bytes:
    return encode.clock(stamp_of(message["sim"]))


def _odometry(message: Message) -> bytes:
    place, velocity = message["pose"], message["twist"]
    pose = Transform(_numbers(place["position"]), _numbers(place["orientation"], "xyzw"))
    twist = _numbers(velocity["linear"]) + _numbers(velocity["angular"])
    child = _label(message, "child_frame_id")
    return encode.odometry(*_header(message), child, pose, _UNSTATED, twist, _UNSTATED)


def _imu(message: Message) -> bytes:
    readings = ("orientation", "angularVelocity", "linearAcceleration")
    covariances = [message[f"{name}Covariance"]["data"] for name in readings]
    orientation, rates, acceleration = (message[name] for name in readings)
    return encode.imu(
        *_header(message), _numbers(orientation, "xyzw"), _numbers(rates), _numbers(acceleration), covariances
    )


def _scan(message: Message) -> bytes:
    ranges = [float(each) for each in message["ranges"]]  # infinities come as text
    geometry = (message[name] for name in ("angleMin", "angleStep", "rangeMin", "rangeMax"))
    return encode.scan(*_header(message), ranges, *geometry)


def _twist(message: Any) -> Message:
    parts = {"linear": message.linear, "angular": message.angular}
    return {name: {axis: getattr(vector, axis) for axis in "xyz"} for name, vector in parts.items()}


def _header(message: Message) -> tuple[int, str]:
    return stamp_of(message["header"]["stamp"]), _label(message, "frame_id")


def _label(message: Message, key: str) -> str:
    return next(pair["value"][0] for pair in message["header"]["data"] if pair["key"] == key)


def _numbers(vector: Message, axes: str = "xyz") -> tuple[float, ...]:
    return tuple(float(vector[axis]) if vector else 0.0 for axis in axes)


TO_ROS = {
    "gz.msgs.Clock": _clock,
    "gz.msgs.Odometry": _odometry,
    "gz.msgs.IMU": _imu,
    "gz.msgs.LaserScan": _scan,
}
TO_GAZEBO = {"gz.msgs.Twist": _twist}
