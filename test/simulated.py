"""Runs any engine on a simulation, as a node would."""

import math

from estimator_nodes.simulation import START


def cycles(engine, messages, namespace=""):
    """Deliver the messages that the engine subscribes to, tick it on time, and yield each Cycle."""
    prefix = f"/{namespace}/" if namespace else "/"
    names = {name if name.startswith("/") else prefix + name: name for name in engine.subscriptions}
    due = START
    for now, topic, message_type, data in messages:
        while due < now:
            yield engine.tick(due)
            due += engine.period
        if topic in names:
            engine.receive(names[topic], message_type, data, now)
    yield engine.tick(due)


def estimates(engine, simulation, duration, namespace=""):
    produced = cycles(engine, simulation.messages(duration), namespace)
    return [cycle.estimate for cycle in produced if cycle.estimate is not None]


def position_errors(estimates, simulation, namespace=""):
    return [
        math.dist(estimate.pose.translation[:2], simulation.truth(estimate.stamp, namespace).translation[:2])
        for estimate in estimates
    ]
