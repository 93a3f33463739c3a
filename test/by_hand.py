"""A node's shell in the test's own process, whose turns and surveys are called by hand.

So seconds are counted as the node counts them, however loaded the machine is.
"""

import lockstep
from live import wait_until

from estimator_nodes.simulation import START


class Shell:
    def __init__(self, ros, engine, use_sim_time=True):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        from estimator_nodes.nodes.driver import Driver
        from estimator_nodes.nodes.inputs import PollingNode

        simulated = [rclpy.Parameter("use_sim_time", value=use_sim_time)]
        self.node = PollingNode(
            "filter", context=ros.node.context, parameter_overrides=simulated, enable_rosout=False
        )
        ros.callback(self.node.destroy_node)
        self._driver = Driver(self.node, engine, earlier=list)
        self._driver._worker.stop()
        self._driver.activate()
        self._executor = SingleThreadedExecutor(context=ros.node.context)
        self._executor.add_node(self.node)
        ros.callback(self._executor.shutdown)

    def let_pass(self, seconds):
        for _ in range(2 * seconds):
            self._driver._survey()

    def spin(self):
        self._executor.spin_once(timeout_sec=0.01)
        self._driver._turn()

    def set_clock(self, ros, stamp=START):
        lockstep.tick_until(
            ros, stamp, lambda: self.spin() or self.node.get_clock().now().nanoseconds == stamp
        )

    def hear(self, publisher, data, record):
        wait_until(lambda: publisher.publish(data) or self.spin() or record.received, publisher.topic)
