"""The baseline for a live node: written the usual way, on the same topics, and estimating nothing."""

from contextlib import suppress

import rclpy
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu


class EmptyNode(Node):
    def __init__(self):
        super().__init__("empty_node")
        self._output = Odometry()
        self._publisher = self.create_publisher(Odometry, "empty/filtered", 10)
        self.create_subscription(Imu, "imu", self._note_stamp, qos_profile_sensor_data)
        self.create_subscription(Odometry, "odom", self._note_stamp, qos_profile_sensor_data)
        self.create_timer(1 / 30, lambda: self._publisher.publish(self._output))
        self.get_logger().info("Started.")

    def _note_stamp(self, message):
        self._output.header.stamp = message.header.stamp


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt):
        rclpy.spin(EmptyNode())
