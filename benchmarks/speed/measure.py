"""Timing calls and processes, and printing tables."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")

RTUE = (sys.executable, "-m", "rtue_daemon")
# A child's peak memory starts from its parent's, so a small process stands between us and the one measured.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Process(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


def timed(call: Callable[[], Result]) -> tuple[float, Result]:
    started = time.perf_counter()
    result = call()
    return time.perf_counter() - started, result


def fastest_of(tries: int, call: Callable[[], Result]) -> tuple[float, Result]:
    return min((timed(call) for _ in range(tries)), key=lambda attempt: attempt[0])


def run_process(*command: str | os.PathLike[str]) -> Process:
    launched = [sys.executable, "-S", "-c", _LAUNCHER, *command]
    seconds, done = timed(lambda: subprocess.run(launched, check=False, capture_output=True, text=True))
    if done.returncode:
        sys.exit(done.stderr)
    *lines, peak = done.stdout.splitlines()
    return Process(seconds, int(peak) / (2**20 if sys.platform == "darwin" else 2**10), "\n".join(lines))


def header(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
