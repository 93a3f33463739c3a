"""ROS messages to and from their CDR bytes, with no ROS installed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from estimator_nodes.clock import SECOND
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import Quaternion, Transform
from estimator_nodes.system.distributions import ADDED_SINCE_HUMBLE

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore

ACCELERATION = "geometry_msgs/msg/AccelWithCovarianceStamped"
CLOCK = "rosgraph_msgs/msg/Clock"
DIAGNOSTIC_ARRAY = "diagnostic_msgs/msg/DiagnosticArray"
DIAGNOSTIC_STATUS = "diagnostic_msgs/msg/DiagnosticStatus"
FIX = "sensor_msgs/msg/NavSatFix"
GRID = "nav_msgs/msg/OccupancyGrid"
IMU = "sensor_msgs/msg/Imu"
MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
ODOMETRY = "nav_msgs/msg/Odometry"
PARTICLE_CLOUD = "nav2_msgs/msg/ParticleCloud"
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
SCAN = "sensor_msgs/msg/LaserScan"
TF = "tf2_msgs/msg/TFMessage"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
TWIST_WITH_COVARIANCE = "geometry_msgs/msg/TwistWithCovarianceStamped"

EMPTY_SERVICE = "std_srvs/srv/Empty"

# PointField's codes, and the NumPy types that they stand for.
POINT_FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}

# Nav2's types, which are not among the standard ones.
_DEFINITIONS = {
    "nav2_msgs/msg/Particle": ("geometry_msgs/Pose pose", "float64 weight"),
    PARTICLE_CLOUD: ("std_msgs/Header header", "nav2_msgs/Particle[] particles"),
}


@cache
def typestore() -> Typestore:
    """Every message type that we know. It is loaded on first use, since that takes a moment."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    types = {}
    for name, fields in _DEFINITIONS.items():
        types.update(get_types_from_msg("\n".join(fields), name))
    store.register(types)
    return store


def decode(data: bytes, message_type: str) -> Any:
    """Give a message with ROS's field names. Its numeric arrays are read-only views of `data`."""
    try:
        return typestore().deserialize_cdr(data, message_type)
    except Exception as error:  # arbitrary bytes can fail in arbitrary ways
        if ending := ADDED_SINCE_HUMBLE.get(message_type):
            with suppress(Exception):
                return typestore().deserialize_cdr(bytes(data) + ending, message_type)
        raise malformed(message_type) from error


def malformed(message_type: str) -> UnusableMessage:
    return UnusableMessage(
        "malformed", f"a message is not a valid {message_type}; check the publisher's type and ROS version."
    )


def encode(message: Any) -> bytes:
    """Serialize a message that `decode` gave, or that was built from `typestore().types`."""
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))


def stamp_of(header: Any) -> int:
    stamp: int = header.stamp.sec * SECOND + header.stamp.nanosec
    return stamp


def rotation_of(quaternion: Any) -> Quaternion:
    """Read a geometry_msgs Quaternion, and scale it to unit length."""
    return _unit(quaternion.x, quaternion.y, quaternion.z, quaternion.w)


def transform_of(message: Any) -> Transform:
    """Read a geometry_msgs Pose or Transform."""
    if hasattr(message, "position"):
        point, turn = message.position, message.orientation
    else:
        point, turn = message.translation, message.rotation
    return transform_from((point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w))


def transform_from(numbers: Sequence[float]) -> Transform:
    """Check a position, and the quaternion after it."""
    x, y, z, qx, qy, qz, qw = numbers
    if not math.isfinite(x * x + y * y + z * z):  # also refuses what would overflow once squared
        raise UnusableMessage(
            "not finite", f"the position ({x:g}, {y:g}, {z:g}) is not a usable number; fix its publisher."
        )
    return Transform((x, y, z), _unit(qx, qy, qz, qw))


def _unit(x: float, y: float, z: float, w: float) -> Quaternion:
    norm = math.hypot(x, y, z, w)
    if not 1e-6 < norm < math.inf:
        raise UnusableMessage(
            "invalid quaternion",
            f"the quaternion ({x:g}, {y:g}, {z:g}, {w:g}) is not a rotation; for none, send (0, 0, 0, 1).",
        )
    return (x / norm, y / norm, z / norm, w / norm)
