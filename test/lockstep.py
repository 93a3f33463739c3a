"""Plays messages into a live node one cycle at a time, so that no load on the machine changes the result."""

import time
from itertools import groupby

from live import wait_until

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire

PERIOD = SECOND // 10
PARAMETERS = {"use_sim_time": True, "frequency": SECOND / PERIOD}


def cycle_of(message):
    """The time of the first tick that comes after a message."""
    return -(-message[0] // PERIOD) * PERIOD


def connect(ros, node, messages):
    """Return once the node hears every topic of these messages."""
    topics = {(topic, message_type) for _, topic, message_type, _ in messages} | {("/clock", wire.CLOCK)}
    publishers = [ros.advertise(*each) for each in topics]
    wait_until(lambda: all(each.get_subscription_count() for each in publishers), f"{node} to subscribe")
    catch_up(ros, node)


def catch_up(ros, node):
    """A node takes what one process sends in order, so an answer shows that it has taken all before."""
    ros.call(f"{node}/get_parameters", "rcl_interfaces/srv/GetParameters", names=["use_sim_time"])


def play(ros, node, messages, is_done=lambda tick: True):
    """After each cycle's messages, set the clock and wait until `is_done(tick)`."""
    for tick, batch in groupby(messages, cycle_of):
        for _, topic, message_type, data in batch:
            ros.publish(topic, message_type, data)
        catch_up(ros, node)
        tick_until(ros, tick, lambda tick=tick: is_done(tick))


def tick_until(ros, stamp, condition):
    """/clock is best effort, so it is sent until it has had its effect."""
    sent = -1.0

    def send_and_check():
        nonlocal sent
        if time.monotonic() > sent + 0.2:
            ros.set_clock(stamp)
            sent = time.monotonic()
        return condition()

    return wait_until(send_and_check, f"the tick at {stamp / SECOND}")
