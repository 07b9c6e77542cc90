"""Loading a plug-in inside a worker, so that no run can affect the next."""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba

from ...heuristics.running.isolation import file_of, own_modules, seed_generators, without_caches
from ...heuristics.running.method import Method
from ...heuristics.running.origins import is_gridmaint, is_library
from ...heuristics.running.plugins import import_function, load_file
from .code import Code
from .copies import Placement, gather
from .footprints import footprint_of, state_of
from .jobs import Footprint, Job
from .journal import Journal, Opened, stamp_of
from .snapshot import Snapshot

JOURNAL = "journal.txt"
Function = Callable[..., Any]


class Loader:
    """Serves one plug-in, whose own modules it runs afresh for each job.

    If they define Numba functions they are kept, or those would be compiled for every run, and
    their global variables are put back instead.
    """

    def __init__(self, scratch: Path) -> None:
        seed_generators(0)  # What Numba imports for this is no part of a footprint.
        self._journal, self._placement = Journal(scratch / JOURNAL), Placement(scratch)
        self._preloaded, self._search_path = set(sys.modules), list(sys.path)
        self._folder = self._anchor = Path.cwd()
        self._function: Function | None = None
        self._globals = Snapshot()
        self._kept = False
        self._settled = set(sys.modules)
        """The modules that will not be loaded again."""
        self._reloadable: set[str] = set()
        """The user's own, and the plug-in's module even if it is installed."""
        self._opened: list[Opened] = []
        self._lasting: Footprint = {}
        """What later runs use without opening it again."""
        self.footprint: Footprint = {}
        """Of the last job."""

    @contextmanager
    def running(self, code: Code) -> Iterator[None]:
        """Encloses the loading and the run."""
        if not self._kept:
            self._placement.settle(code.files)
            self._anchor = self._placement.of(code.anchor)
        watched = [str(self._placement.of(path)) for path in code.watched]
        opened = [Opened(path, "read", stamp_of(path)) for path in watched]
        try:
            with without_caches(), self._journal.recording():
                yield
        finally:
            os.chdir(self._folder)
            opened += self._journal.news()
            written = {entry.path for entry in opened if entry.use == "written"}
            self._opened = [entry for entry in opened if entry.path not in written]
            self._take_stock(code)

    def load(self, job: Job) -> tuple[Method, Function]:
        if not self._kept:
            method, function = self._load_afresh(job, job.seed)
            if not any(map(_defines_compiled_code, self._reloadable)):
                return method, function
            if job.seed:  # What kept modules drew must not depend on which run came first.
                self._load_afresh(job, 0)
        self._remember_globals()
        self._globals.restore()
        seed_generators(job.seed)
        method = pickle.loads(job.method)
        assert self._function
        return method, method.function or self._function

    def present(self, names: tuple[str, ...]) -> Footprint:
        return {name: state for name in names if (state := state_of(name, self._anchor))}

    def files(self) -> dict[str, bytes]:
        """What another worker needs in order to load the same code."""
        paths = {entry.path for entry in self._opened if entry.use == "read" and not entry.relative}
        return gather(Path(os.path.normpath(path)) for path in paths if "__pycache__" not in path)

    def close(self) -> None:
        self._journal.close()

    def _load_afresh(self, job: Job, seed: int) -> tuple[Method, Function]:
        code, self._function, self._globals = job.code, None, Snapshot()
        for name in self._reloadable:
            del sys.modules[name]
        first, last = (
            [str(self._placement.of(entry)) for entry in entries]
            for entries in (code.search_first, code.search_last)
        )
        sys.path[:] = dict.fromkeys([*first, *self._search_path, *last])
        seed_generators(seed)
        method: Method = pickle.loads(job.method)
        if code.main:
            self._function = load_file(self._placement.of(code.main), method.attribute)
        else:
            self._function = method.function or import_function(method.name, self._anchor)
        self._find_reloadable(code)
        self._remember_globals()
        return method, self._function

    def _take_stock(self, code: Code) -> None:
        self._find_reloadable(code)
        reloaded = self._reloadable
        own = [name for name in reloaded if not is_library(file_of(name))]
        self.footprint = footprint_of(self._opened, own, self._anchor, self._lasting)
        self._kept = self._function is not None and any(map(_defines_compiled_code, reloaded))
        staying = set(sys.modules) - self._settled - reloaded
        self._settled |= staying
        if self._kept or is_library(code.main or file_of(code.module)):
            self._lasting = self.footprint
        else:
            files = set(map(file_of, staying))
            lasting = (
                entry
                for entry in self._opened
                if entry.use == "linked" or entry.path in files or is_library(entry.path)
            )
            self._lasting = footprint_of(lasting, (), self._anchor, self._lasting)

    def _find_reloadable(self, code: Code) -> None:
        file = file_of(code.module) if code.module not in self._preloaded else ""
        home = [code.module] if file.endswith(".py") and not is_gridmaint(file) else []
        self._reloadable = {*own_modules(self._settled), *home}

    def _remember_globals(self) -> None:
        for name in self._reloadable:
            self._globals.add(vars(sys.modules[name]))


def _defines_compiled_code(module: str) -> bool:
    return any(
        type(value).__module__.startswith("numba.")
        and callable(value)
        and not isinstance(value, numba.types.Type)
        and not value.__module__.startswith("gridmaint.")
        for value in list(vars(sys.modules[module]).values())
    )
