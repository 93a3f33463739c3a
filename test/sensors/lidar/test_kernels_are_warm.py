"""A kernel that is compiled on a live scan stalls the node for seconds."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from lidar_runs import Run, as_clouds, localizer, merged, pose_message, simulation_with, swept
from simulated import at, loaded_kernels

from estimator_nodes.assembly.warm_up import warm_up
from estimator_nodes.simulation import Lidar, Robot, Simulation


def kernels_missed_by_the_warm_up(kind):
    lidar = Lidar(max_range=30.0)
    carried, wheelless = (
        simulation_with(lidar, kidnaps={5: 5}, speed=1.2, start=6.0),
        Simulation(Robot([lidar])),
    )
    runs = [
        (carried, merged(swept(carried.messages(8), carried, lidar, np.arange(360) / 360))),
        (wheelless, merged(as_clouds(wheelless.messages(4)), pose_message(wheelless.truth(at(0)), 0))),
    ]
    warm_up(kind, localizer(kind).settings)
    warm = loaded_kernels()
    for simulation, messages in runs:
        for cycle in Run(localizer(kind, placed=False), simulation, messages).cycles:
            for message in cycle.messages:
                message.encode()
    for change in ({"laser_model_type": "beam"}, {"do_beamskip": True}):
        (engine := localizer(kind)).reconfigure(change)
        list(Run(engine, carried, carried.messages(2)).cycles)
    return loaded_kernels() - warm


@pytest.mark.parametrize("kind", ["pf", "histogram"])
def test_the_warm_up_loads_every_kernel_that_scans_need_even_after_a_change_of_model(kind):
    here = Path(__file__).resolve()
    script = (
        f"import sys; sys.path += {[str(here.parent), str(here.parents[2])]!r}; "
        f"from {here.stem} import *; print(*kernels_missed_by_the_warm_up({kind!r}), sep='\\n', end='')"
    )
    assert not subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
