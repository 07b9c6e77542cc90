"""Timing whole processes."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gridmaint.instances import generate, save

REPEATS = 3
# A child's peak memory starts at its parent's size, so the parent must be a small process.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - started, peak, file=sys.stderr)
"""


class Context(NamedTuple):
    scratch: Path
    mux: Path | None

    def generated(self, items: int, horizon: int, levels: int = 2) -> list[object]:
        """The arguments that name a generated instance, as a JSON file."""
        path = self.scratch / f"n{items}-h{horizon}-l{levels}.json"
        if not path.exists():
            save(generate(items, horizon=horizon, levels=levels), path)
        return [path]

    def mux_cases(self) -> dict[str, list[object]]:
        settings = ["--interest", 0.1, "--fec-limit", 2]
        horizons = (3, 5) if self.mux else ()
        return {
            f"mux, {years} years": [self.mux, "--horizon", years, *settings] for years in horizons
        }


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def python(*arguments: object) -> Usage:
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, kilobytes = map(float, ended.stderr.split())
    return Usage(seconds, kilobytes / 1024, ended.stdout)


def gridmaint(*arguments: object) -> Usage:
    return python("-m", "gridmaint.cli", *arguments)


def median(run: Callable[..., Usage], *arguments: object) -> Usage:
    return sorted(run(*arguments) for _ in range(REPEATS))[REPEATS // 2]
