"""What a sensor proposes for the parameter file of a robot that has it."""

import enum
from collections.abc import Sequence
from typing import Any, NamedTuple

from estimator_nodes.core.survey.streams import Stream


class Line(NamedTuple):
    name: str
    value: Any
    comment: str = ""


class Role(enum.Enum):
    DRIVES = enum.auto()  # a planar robot
    LOCALIZES = enum.auto()  # such a robot, on a map
    LACKS_MAP = enum.auto()  # it could, if it had one
    FUSES = enum.auto()  # with at least one other that does
    JOINS = enum.auto()  # those, if they do
    LEFT_OUT = enum.auto()  # each line holds a topic, and as its comment the reason


class Offer(NamedTuple):
    role: Role
    lines: Sequence[Line]
    is_on_map: bool = False
    node: str = "ekf_node"
    purpose: str = ""
    stands_alone: bool = False  # it fuses, and is enough to tell how the robot moves
    is_faulty: bool = False  # it drives only where nothing else can


def topic_line(name: str, stream: Stream) -> Line:
    return Line(name, stream.name, f"{stream.rate:.3g} Hz" if stream.rate else "")


def left_out(streams: Sequence[Stream], reason: str) -> Offer:
    return Offer(Role.LEFT_OUT, [Line("", stream.name, reason) for stream in streams])
