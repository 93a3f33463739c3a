"""The least that an rclpy node can cost: once a cycle, it empties its queues and sends two messages."""

import sys
import time
from contextlib import suppress

import rclpy
from live import ros_class
from rclpy.serialization import serialize_message

PERIOD = 1 / 30
OUTPUTS = {"floor/odometry": "nav_msgs/msg/Odometry", "floor/tf": "tf2_msgs/msg/TFMessage"}


def main(inputs):
    """`inputs` gives each topic's type. Like an estimator, it also hears its own TF."""
    node = rclpy.create_node("floor_node")
    classes = {topic: ros_class(name) for topic, name in (inputs | OUTPUTS).items()}
    queues = [
        node.create_subscription(classes[topic], topic, id, 400, raw=True) for topic in (*inputs, "floor/tf")
    ]
    messages = {
        node.create_publisher(classes[topic], topic, 10): serialize_message(classes[topic]())
        for topic in OUTPUTS
    }
    node.get_logger().info("Started.")
    while True:
        for queue in queues:
            list(iter(lambda queue=queue: queue.handle.take_message(queue.msg_type, True), None))
        for publisher, data in messages.items():
            publisher.publish(data)
        time.sleep(PERIOD - time.time() % PERIOD)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt):
        main(dict(word.split("=") for word in sys.argv[1:]))
