"""What the engine spends on a scan in all: decoding, lidar odometry, the map, the status and its outputs."""

import time
import tracemalloc
from dataclasses import replace

import numpy as np
from lidar_runs import localizer, map_message
from rounds import interleaved, show
from simulated import at, cycles

from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.parameters import RangeLimits
from estimator_nodes.sensors.lidar.scans import read_sweep
from estimator_nodes.simulation import Lidar, Odometry, Robot, Simulation, box, hall

LIDAR, WHEELS, SECONDS = Lidar(rate=10.0), Odometry(topic="", rate=10.0), 70  # a lap
MOVED = replace(hall(), obstacles=[box(1.6, 1.3, 3.6, 3.3), box(5.5, 0.9, 9, 1.4), box(7, 6, 9, 7)])
LAPS = 10


def lap(sensors, world=None, **robot):
    messages = [
        map_message(hall().grid()),
        *Simulation(Robot(sensors, **robot), world=world).messages(SECONDS),
    ]

    def run():
        for cycle in cycles(localizer(), messages):
            for message in cycle.messages:
                if message.topic == "/tf":
                    message.encode()

    return run


def cloud(rings=128, columns=1024):
    """From a lidar 0.5 m above the floor of the hall, with a time for each point."""
    angles, slopes = np.linspace(-np.pi, np.pi, columns), np.linspace(-0.4, 0.4, rings)[:, None]
    walls = hall().cast((0.0, 0.0), np.cos(angles), np.sin(angles))
    level = np.minimum(walls, np.where(slopes > 0, 2.5, -0.5) / slopes)
    axes = level * np.cos(angles), level * np.sin(angles), level * slopes, level
    fields = {
        name: np.float32(each).ravel() for name, each in zip(("x", "y", "z", "range"), axes, strict=True)
    }
    data = encode.point_cloud(
        at(0), "lidar", fields | {"t": np.uint32(np.tile(np.arange(columns), rings) * 1e5)}
    )
    mount = Transform.from_rpy((0.0, 0.0, 0.5), (0.0, 0.0, 0.0))
    return lambda: read_sweep(decode.directly(data, wire.POINT_CLOUD), mount, RangeLimits(), 0.1)


def memory_after_laps():
    """Bytes held after the second lap, when all has been seen, and after the last."""
    tracemalloc.start()
    engine, held = localizer(), []
    messages = Simulation(Robot([WHEELS, LIDAR]), world=MOVED).messages(LAPS * SECONDS)
    engine.receive("map", wire.GRID, map_message(hall().grid()).data, at(0))
    for index, _ in enumerate(cycles(engine, messages), start=1):
        if index % (10 * SECONDS) == 0:
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return held[1], held[-1]


def main():
    contenders = {
        "with wheels": lap([WHEELS, LIDAR]),
        "in a changed room": lap([WHEELS, LIDAR], MOVED),
        "with no wheels": lap([LIDAR]),
        "parked": lap([WHEELS, LIDAR], stops=[(0, SECONDS)]),
    }
    for name, seconds in interleaved(contenders, rounds=3, clock=time.process_time).items():
        show(
            f"ms for a scan of 360 beams, {name} (target: under 1.5)", 1e3 * seconds / (LIDAR.rate * SECONDS)
        )
    (seconds,) = interleaved({"cloud": cloud()}, clock=time.process_time).values()
    show("ms to make a scan of 131,072 points (target: under 5)", 1e3 * seconds)
    early, late = memory_after_laps()
    show(f"Memory after {LAPS} laps, over that after 2 (target: 1)", late / early, f"{late / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
