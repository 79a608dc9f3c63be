"""Whole commands: start-up, growth with the number of nodes, memory, and the price of a proof."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cubature_cli as pc

from .peers import best_time

POLYCUB = str(Path(sys.executable).with_name("polycub"))
IMPORTS = [sys.executable, "-c", "import numpy, scipy.linalg, scipy.interpolate, click, yaml, tabulate"]


def run(command: list[str]) -> tuple[float, float]:
    """Seconds, and peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def ratio(command: list[str], peer: list[str]) -> float:
    """Of the best times, taken in turn so that a busy spell hits both."""
    pairs = [(run(command)[0], run(peer)[0]) for _ in range(5)]
    return min(pair[0] for pair in pairs) / min(pair[1] for pair in pairs)


def hybrid_time(N: int, M: int, N1: int) -> float:
    return best_time(lambda: pc.integrate("f2", "w2", method="hybrid", N=N, M=M, K=22, N1=N1), 3)


def measure() -> list[tuple[str, float, float]]:
    bounds = [POLYCUB, "error-bound", "w1"]
    large = [POLYCUB, "integrate", "w2", "-f", "f2", "--N1", "10000", "-M", "2001"]
    return [
        ("`sweep w2` / importing its libraries", ratio([POLYCUB, "sweep", "w2"], IMPORTS), 2),
        ("`--help` / importing those libraries", ratio([POLYCUB, "--help"], IMPORTS), 0.5),
        (
            "time for 10 million nodes / 1 million, by N1",
            hybrid_time(50, 1001, 10000) / hybrid_time(50, 1001, 1000),
            15,
        ),
        (
            "the same, by N = N1 and M together",
            hybrid_time(1581, 6325, 1581) / hybrid_time(500, 2000, 500),
            15,
        ),
        ("GB of memory for 20 million nodes", run(large)[1], 2),
        ("`error-bound w1 --certify` / without the flag", ratio([*bounds, "--certify"], bounds), 5),
    ]
