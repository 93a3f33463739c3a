"""Does for Gazebo Classic what the DiffDrive plugin and ros_gz_bridge do for Harmonic."""

import math
from subprocess import Popen
from typing import Any

import numpy as np
from classic_server import PERIOD, drive_setting
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, LaserScan

from estimator_nodes.clock import nanoseconds, seconds
from estimator_nodes.core.messages import encode
from estimator_nodes.models.transform import IDENTITY, Transform

_TOPICS = {"clock": Clock, "odom": Odometry, "truth": Odometry, "imu": Imu, "scan": LaserScan}
_NO_COVARIANCE = np.zeros((6, 6))  # as from Harmonic's drive
_IMU_COVARIANCES = [noise**2 * np.eye(3) for noise in (0, 0.005, 0.05)]
_LIDAR_RANGE = (0.3, 12.0)


class Drive:
    """Wheel speeds from commands, and odometry from wheel angles, by the robot's nominal dimensions."""

    def __init__(self) -> None:
        self.command = (0.0, 0.0)
        self.pose = IDENTITY
        self._radius = float(drive_setting("wheel_radius"))
        self._separation = float(drive_setting("wheel_separation"))
        self._speed_step = float(drive_setting("max_linear_acceleration")) * seconds(PERIOD)
        self._speed = 0.0
        self._angles = (0.0, 0.0)

    def wheel_speeds(self) -> tuple[float, float]:
        speed, turn_rate = self.command
        self._speed += max(-self._speed_step, min(speed - self._speed, self._speed_step))
        difference = turn_rate * self._separation / 2
        return (self._speed - difference) / self._radius, (self._speed + difference) / self._radius

    def roll(self, left_angle: float, right_angle: float) -> tuple[float, float]:
        """Move `pose` on, and return the distance and the turn since the last call."""
        left, right = np.subtract((left_angle, right_angle), self._angles) * self._radius
        self._angles = (left_angle, right_angle)
        distance, turn = (left + right) / 2, (right - left) / self._separation
        self.pose @= Transform.from_planar(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        return distance, turn


class Bridge:
    def __init__(self, node: Node, server: "Popen[str]") -> None:
        assert server.stdin and server.stdout
        self.now = 0
        self._commands, self._readings = server.stdin, server.stdout
        self._drive = Drive()
        self._odometry_period = nanoseconds(1 / float(drive_setting("odom_publish_frequency")))
        self._publishers = {topic: node.create_publisher(kind, topic, 50) for topic, kind in _TOPICS.items()}
        node.create_subscription(Twist, "cmd_vel", self._take_command, 1)

    def teleport(self, x: float, y: float, yaw: float) -> None:
        print("teleport", x, y, yaw, file=self._commands)

    def step(self) -> None:
        """Publish the readings of one period, and let the simulator go on to the next."""
        handlers = {"scan": self._publish_scan, "imu": self._publish_imu, "state": self._publish_state}
        for line in self._readings:
            kind, *numbers = line.split() or [""]
            if kind in handlers:
                handlers[kind](int(numbers[0]), [float(number) for number in numbers[1:]])
            if kind == "state":
                print("drive", *self._drive.wheel_speeds(), file=self._commands, flush=True)
                return
        raise SystemExit("Gazebo has stopped; its log is under /root/.gazebo in the chroot.")

    def _take_command(self, message: Any) -> None:
        self._drive.command = (message.linear.x, message.angular.z)

    def _publish_scan(self, stamp: int, ranges: list[float]) -> None:
        data = encode.scan(stamp, "laser", ranges, -math.pi, math.tau / len(ranges), *_LIDAR_RANGE)
        self._publishers["scan"].publish(data)

    def _publish_imu(self, stamp: int, values: list[float]) -> None:
        data = encode.imu(stamp, "base_link", None, values[:3], values[3:], _IMU_COVARIANCES)
        self._publishers["imu"].publish(data)

    def _publish_state(self, stamp: int, values: list[float]) -> None:
        self.now = stamp
        self._publishers["clock"].publish(encode.clock(stamp))
        if stamp % self._odometry_period == 0:
            speed, turn_rate = np.divide(self._drive.roll(*values[3:]), seconds(self._odometry_period))
            self._publish_pose("odom", "odom", self._drive.pose, (speed, 0, 0, 0, 0, turn_rate))
            self._publish_pose("truth", "map", Transform.from_planar(*values[:3]), (0,) * 6)

    def _publish_pose(self, topic: str, frame: str, pose: Transform, twist: tuple[float, ...]) -> None:
        data = encode.odometry(self.now, frame, "base_link", pose, _NO_COVARIANCE, twist, _NO_COVARIANCE)
        self._publishers[topic].publish(data)
