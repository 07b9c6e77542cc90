"""The machine and the versions that a run was made with."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ... import __version__
from ...formulation.runtime.workers import available_cores

_PACKAGES = ("highspy", "pyomo", "numpy", "numba", "scipy")


@cache
def environment() -> dict[str, Any]:
    return {
        "cpu": _processor(),
        "cores": available_cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {
            "python": platform.python_version(),
            "gridmaint": __version__,
            **{p: version(p) for p in _PACKAGES},
        },
    }


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
