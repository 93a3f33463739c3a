"""ROS 1 messages, rewritten as the ROS 2 messages of the same name."""

from collections.abc import Callable
from functools import cache

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from estimator_nodes.core.messages import wire

_RENAMED = {"tf/msg/tfMessage": wire.TF}


def ros2_type(ros1_type: str) -> str:
    return _RENAMED.get(ros1_type, ros1_type)


def to_cdr(data: bytes, message_type: str) -> bytes:
    """A message that cannot be converted comes back empty, and so counts as malformed."""
    if message_type in wire.typestore().fielddefs:
        conversions: tuple[Callable[[bytes, str], memoryview], ...] = (wire.typestore().ros1_to_cdr, _migrate)
        for convert in conversions:
            try:
                return bytes(convert(data, message_type))
            except (SerdeError, KeyError, IndexError):
                continue
    return b""


def _migrate(data: bytes, message_type: str) -> memoryview:
    """Copy field by field: slower, but right for types that have gained fields, such as markers."""
    from rosbags.convert.converter import migrate_bytes

    old, plans = _noetic()
    new = wire.typestore()
    return migrate_bytes(old, new, message_type, message_type, plans, data, src_is2=False, dst_is2=True)


@cache
def _noetic() -> tuple[Typestore, dict[str, object]]:
    return get_typestore(Stores.ROS1_NOETIC), {}
