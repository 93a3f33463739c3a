"""Telling a step of odometry from the jump that it makes when its driver restarts."""

from estimator_nodes.estimators.monitor import Monitor

ANY_SPEED = 50.0  # m/s, before the first step
_LONGEST_TWITCH = 2.0  # m; drivers that stamp on arrival put a normal step between close stamps
_HARDEST_PUSH = 10.0  # m/s²


def judge_step(distance: float, dt: float, speed: float, slack: float = 0.0) -> tuple[bool, float]:
    """Whether a robot at this speed cannot have come so far, and the speed to judge the next step by."""
    change = _HARDEST_PUSH * dt
    if distance > _LONGEST_TWITCH + slack and distance > 2 * (speed + change) * dt:
        return True, min(speed + change, ANY_SPEED)  # so a robot that really is that fast is soon believed
    return False, min(max(distance / dt, speed - change), ANY_SPEED) if dt else speed


def report_jump(monitor: Monitor, topic: str, distance: float) -> None:
    monitor.dropped(
        topic, "jump", f"odometry jumped {distance:.3g} m, which is taken for a restart of its driver."
    )
