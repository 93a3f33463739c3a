"""What one sensor can tell another about who is to be believed."""

import enum

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import State


class Testimony(enum.IntEnum):
    """Each holds for a while after it was last given."""

    TURN = enum.auto()  # the turn rate is measured without touching the ground
    PUSH = enum.auto()  # so is the change of speed
    SLIP = enum.auto()  # the robot covers less ground than its speed says


_LIFE = {Testimony.TURN: SECOND // 2, Testimony.PUSH: SECOND // 2, Testimony.SLIP: 3 * SECOND}


def testify(state: State, testimony: Testimony) -> None:
    state.memory[testimony] = state.stamp + _LIFE[testimony]


def holds(state: State, testimony: Testimony) -> bool:
    return bool(state.stamp < state.memory.get(testimony, 0))
