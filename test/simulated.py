"""Builds an estimator's engine, and runs any engine on a simulation as a node would."""

import math
import sys

from numba.core.dispatcher import Dispatcher

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.settings.loading import load
from estimator_nodes.simulation import START


def engine_from(kind, values, name="/estimator"):
    """Every parameter must be known, and have an effect."""
    settings, notices = load(EstimatorSettings, values, variant=kind)
    assert notices == []
    return build_engine(kind, settings, name)


def loaded_kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("estimator_nodes")]
    kernels = (each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher))
    return {f"{kernel.__name__}{signature}" for kernel in kernels for signature in kernel.signatures}


def at(time):
    """The stamp so many seconds into a simulation."""
    return START + nanoseconds(time)


def cycles(engine, messages, namespace=""):
    """Deliver the messages that the engine subscribes to, tick it on time, and yield each Cycle.

    Unlike a replay, this ticks from START and hides no jump of the clock from the engine.
    """
    prefix = f"/{namespace}/" if namespace else "/"
    names = {name if name.startswith("/") else prefix + name: name for name in engine.subscriptions}
    due = START
    for now, topic, message_type, data in messages:
        if now < due - engine.period:  # the clock has gone back
            due = now
        while due < now:
            yield engine.tick(due)
            due += engine.period
        if topic in names:
            engine.receive(names[topic], message_type, data, now)
    yield engine.tick(due)


def latest(cycle):
    return cycle.estimates[-1] if cycle.estimates else None


def estimates(engine, simulation, duration, namespace=""):
    produced = cycles(engine, simulation.messages(duration), namespace)
    return [latest(cycle) for cycle in produced if latest(cycle) is not None]


def position_errors(estimates, simulation, namespace=""):
    return [
        math.dist(estimate.pose.translation[:2], simulation.truth(estimate.stamp, namespace).translation[:2])
        for estimate in estimates
    ]
