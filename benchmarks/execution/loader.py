"""Loading a job's method inside a worker, so that no run can affect the next."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numba.extending

from ...heuristics.protocol.method import Method
from ...heuristics.protocol.plugins import is_library
from .code import Code


class Loader:
    """Runs a plug-in's own modules afresh for each job, which resets their global variables.

    Those that define Numba functions are loaded once, or they would be compiled for every run.
    """

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._preloaded = set(sys.modules)
        self._last: tuple[Method | None, Callable[..., Any] | None] = None, None

    def load(self, method: Method, code: Code) -> Callable[..., Any] | None:
        if method.built_in or method.function:
            return method.load()
        own = [name for name in sys.modules.keys() - self._preloaded if self._is_own(name, method)]
        values = [value for name in own for value in vars(sys.modules[name]).values()]
        if any(map(numba.extending.is_jitted, values)) and method == self._last[0]:
            return self._last[1]
        for name in own:
            del sys.modules[name]
        placed = method
        if code.files:
            main = self._folder(code) / next(iter(code.files))
            placed = replace(method, name=f"{main}:{method.attribute}")
        self._last = method, placed.load()
        return self._last[1]

    @staticmethod
    def _is_own(name: str, method: Method) -> bool:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__") or ""
        if not file.endswith(".py") or name.startswith("gridmaint."):
            return False
        return name == method.name.partition(":")[0] or not is_library(file)

    def _folder(self, code: Code) -> Path:
        """The user's folder while it holds the code that was fingerprinted; else a copy of that."""
        files = code.files or {}
        if code.folder and all(_holds(code.folder / name, text) for name, text in files.items()):
            return code.folder
        if str(code.folder) in sys.path:
            sys.path.remove(str(code.folder))
        copy = self._scratch / code.digest
        if not copy.exists():
            for name, source in files.items():
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                (copy / name).write_bytes(source)
        return copy


def _holds(path: Path, source: bytes) -> bool:
    return path.is_file() and path.read_bytes() == source
