"""Clocks and scales for the benchmarks."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

# A small parent of its own keeps this process's memory out of the child's peak.
_WEIGH = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024

AMBIMATCH = sys.executable, "-m", "ambimatch"


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    baseline: str
    result: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: " (met)", False: " (MISSED)", None: ""}[self.met]
        cells = self.work, self.ours, self.baseline, self.result, self.target + verdict
        return f"| {' | '.join(cells)} |"


def medians(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """Time the works in turn, so that a busy spell slows them alike, and return median seconds."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in times]


def process(*command: object, output: Path) -> Callable[[], None]:
    """Return a work that runs a whole process, and then deletes what it wrote."""

    def run() -> None:
        subprocess.run(list(map(str, command)), check=True, capture_output=True, cwd=output.parent)
        output.unlink()

    return run


def peak_mib(*command: object) -> float:
    found = subprocess.run(
        [sys.executable, "-c", _WEIGH, *map(str, command)], check=True, capture_output=True
    )
    return int(found.stdout) * _RSS_UNIT / 2**20
