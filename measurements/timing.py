"""Timing whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gridmaint.instances import generate, save

REPEATS = 3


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
    command, started = [sys.executable, *map(str, arguments)], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read().decode()
        _, status, resources = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return Usage(time.perf_counter() - started, resources.ru_maxrss / 1024, output)


def gridmaint(*arguments: object) -> Usage:
    return python("-m", "gridmaint.cli", *arguments)


def median(run: Callable[..., Usage], *arguments: object) -> Usage:
    return sorted(run(*arguments) for _ in range(REPEATS))[REPEATS // 2]
