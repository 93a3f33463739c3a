"""Does to a lifecycle node what Nav2's manager does."""

from live import ros_class, wait_until

_BOND = "bond/msg/Status"
UNCONFIGURED, INACTIVE, ACTIVE, FINALIZED = 1, 2, 3, 4
_TRANSITIONS = {"configure": 1, "cleanup": 2, "activate": 3, "deactivate": 4, "shutdown": 7}


class Manager:
    def __init__(self, ros, node):
        self._ros, self._node, self._bond = ros, node, []
        ros.node.create_subscription(ros_class(_BOND), "/bond", self._bond.append, 100)

    @property
    def heartbeats(self):
        return [each for each in self._bond if each.id == self._node and each.instance_id != "manager"]

    def state(self):
        return self._ros.call(f"/{self._node}/get_state", "lifecycle_msgs/srv/GetState").current_state.id

    def change(self, transition):
        """Give the new state, or None if the node refuses."""
        service, request = f"/{self._node}/change_state", {"id": _TRANSITIONS[transition]}
        response = self._ros.call(service, "lifecycle_msgs/srv/ChangeState", transition=request)
        return self.state() if response.success else None

    def bring_up(self):
        assert self.change("configure") == INACTIVE
        assert self.change("activate") == ACTIVE
        self.wait_for_heartbeats(1)

    def wait_for_heartbeats(self, count):
        """Give the last of so many more."""
        wanted = len(self.heartbeats) + count
        wait_until(lambda: len(self.heartbeats) >= wanted and self.heartbeats[-1].active, "heartbeats")
        return self.heartbeats[-1]

    def break_bond(self):
        self._ros.publish(
            "/bond", _BOND, ros_class(_BOND)(id=self._node, instance_id="manager", active=False)
        )
