"""Timing that survives a noisy machine: contenders take turns, and only their ratio is trusted."""

import resource
import statistics
import subprocess
import time


def interleaved(contenders, rounds=30, repeats=1, clock=time.perf_counter):
    """The median seconds that one call of each takes. A first round, which warms up, is not counted."""
    times = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, call in contenders.items():
            began = clock()
            for _ in range(repeats):
                call()
            times[name].append((clock() - began) / repeats)
    return {name: statistics.median(samples[1:]) for name, samples in times.items()}


def children_cpu():
    """A clock for whole processes."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def process(*command):
    return lambda: subprocess.run(list(map(str, command)), check=True, capture_output=True)


def show(what, ratio, detail=""):
    print(f"  {what:<64}{ratio:7.2f}  {detail}", flush=True)
