import os
import platform
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.pages import table
from tests.support.command import BAROMON

# A child's peak memory starts from its parent's, so a small parent is put in between.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
print(time.perf_counter() - started, megabytes, done.returncode)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(*arguments, program=BAROMON, status=0, folder=None):
    command = [sys.executable, "-S", "-c", _LAUNCHER, program, *map(str, arguments)]
    output = subprocess.check_output(command, cwd=folder or Path.home())
    seconds, megabytes, code = map(float, output.split())
    assert code == status, f"{arguments} ended with {code}"
    return Cost(seconds, megabytes)


def best_of(times, action):
    def once():
        started = time.perf_counter()
        action()
        return time.perf_counter() - started

    return min(once() for _ in range(times))


def verdicts(*rows):
    """Each row: what, the figure, the target, and whether it is met."""
    return table(
        ["Measure", "Result", "Target", ""],
        [[*row[:3], "" if row[3] is None else "met" if row[3] else "**missed**"] for row in rows],
    )


def machine():
    cpus = Path("/proc/cpuinfo")
    models = (
        [line for line in cpus.read_text().splitlines() if "model name" in line]
        if cpus.exists()
        else []
    )
    model = models[0].partition(": ")[2] if models else platform.machine()
    return (
        f"Measured on {os.cpu_count()} cores of {model}, under {platform.system()}, with Python"
        f" {platform.python_version()} and numpy {np.__version__}."
    )
