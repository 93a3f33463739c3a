"""Every estimator, on messages that are dropped, repeated, reordered, damaged and absurd."""

import dataclasses
import math
import os
import random

import numpy as np
import pytest
from landmark_runs import worst_error
from model_checks import assert_covariance
from setups import EVERY_RUN, SETUPS
from simulated import latest

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.offline.replay import Node, play
from estimator_nodes.simulation import START, Robot, Simulation

SEEDS = range(int(os.environ.get("HOSTILE_SEEDS", "1")))
NUMBERS = [math.nan, math.inf, -math.inf, 1e308, -1e308, 1e30, 1e-320, 0.0, -1.0, 9e7, 5e3, 40.0]
FRAMES = ["", "/", "map", "odom", "base_link", "nowhere", "é" * 300]
TROUBLE_ENDS = START + 6 * 10**9


def leaves(message):
    for field in dataclasses.fields(message):
        value = getattr(message, field.name)
        if field.name.isupper() or field.name.startswith("_"):
            continue
        if dataclasses.is_dataclass(value) or isinstance(value, list):
            for part in value if isinstance(value, list) else [value]:
                yield from leaves(part)
        else:
            yield message, field.name, value


def absurd(value, chance):
    if isinstance(value, str):
        return chance.choice(FRAMES)
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return chance.choice([0, 1, 127, value + 1, max(value - 3, 0)])
    if isinstance(value, float):
        return chance.choice(NUMBERS)
    array = value.copy()
    numbers = array if array.dtype.kind == "f" else array[: len(array) // 4 * 4].view(np.float32)
    with np.errstate(over="ignore"):
        numbers[:: chance.choice([1, 2, 7])] = np.float64(chance.choice(NUMBERS))
    return array


def damaged(data, message_type, chance):
    if chance.random() < 0.1:
        return data[: chance.randrange(len(data))]
    message = wire.decode(data, message_type)
    for owner, name, value in chance.choices(list(leaves(message)), k=chance.randint(1, 3)):
        setattr(owner, name, absurd(value, chance))
    try:
        return wire.encode(message)
    except Exception:  # the number does not fit its field
        return data


def hostile(simulation, duration, chance):
    stream = []
    for now, topic, message_type, data in simulation.messages(duration):
        if now > TROUBLE_ENDS or topic == "/tf_static":
            stream.append((now, topic, message_type, data))
            continue
        for _ in range(chance.choice([0, 1, 1, 1, 1, 2])):
            delay = round(chance.choice([0, 0, 0, 0.2, 3]) * chance.random() * 1e9)
            content = damaged(data, message_type, chance) if chance.random() < 0.3 else data
            stream.append((now + delay, topic, message_type, content))
    for second in (1, 2):
        pose = encode.pose(START, "map", simulation.truth(), 0.01 * np.eye(6))
        stream.append((START + second * 10**9, "/initialpose", wire.POSE, damaged(pose, wire.POSE, chance)))
    return sorted(stream, key=lambda message: message[0])


def assert_sound(message, engine):
    decoded = wire.decode(message.encode(), engine.publications[message.topic].types[0])
    if message.topic.endswith(("pose", "filtered", "tf")):
        for _, name, value in leaves(decoded):
            assert not isinstance(value, float) or math.isfinite(value), name
            if name.endswith("covariance"):
                assert_covariance(value.reshape(math.isqrt(len(value)), -1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("name", "kind"), EVERY_RUN)
def test_the_output_stays_sound_and_the_estimate_recovers(tmp_path, name, kind, seed):
    simulation = Simulation(Robot(SETUPS[name].sensors), seed=seed)
    engine, estimates = SETUPS[name].engine(kind, tmp_path, frequency=5.0), []
    for _, _, cycle in play([Node(engine)], hostile(simulation, 25, random.Random(f"{name} {kind} {seed}"))):
        estimates += [latest(cycle)] if latest(cycle) else []
        if latest(cycle) is None or latest(cycle).stamp < TROUBLE_ENDS + 4 * 10**9:
            for message in cycle.messages:
                assert_sound(message, engine)
    assert (np.diff([estimate.stamp for estimate in estimates]) > 0).all()
    assert estimates[-1].stamp > START + 24 * 10**9
    assert estimates[-1].status != "tracking" or worst_error(estimates[-1:], simulation) < 2.0
