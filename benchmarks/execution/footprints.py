"""A run's footprint: the state of each file and package that it loaded.

Its names do not depend on where the project lies, and its states not on file times, so a stored
run still counts in a fresh checkout.

| Name | Its state |
|---|---|
| ``file:PATH``, from the code's anchor | A hash of the content |
| ``cwd:PATH``, from the current folder | Likewise |
| ``package:NAME``, an installed one | A hash of the content, or the version of a large one |
| ``module:NAME``, of the user's | Where that name leads |
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from ...heuristics.running.origins import INSTALL_FOLDERS, is_gridmaint, is_library
from .code import FOUNDATIONS, fingerprint
from .jobs import Footprint
from .journal import Opened, stamp_of

LARGE_PACKAGE_BYTES = 16 << 20
CHANGED = "changed during the run"
_NOT_FILES = ("/proc/", "/sys/", "/dev/")
_NUMBA_CACHE = (".nbi", ".nbc")
_hashes: dict[tuple[str, str | None], str] = {}
"""By path and stamp."""


def footprint_of(
    opened: Iterable[Opened], modules: Iterable[str], anchor: Path, earlier: Footprint
) -> Footprint:
    """`earlier` and what was opened since, which holds no files that the run wrote."""
    footprint: dict[str, str | None] = dict(earlier)
    current = Path.cwd()
    for entry in opened:
        if name := _name_of(entry.path, entry.relative, anchor, current):
            state = _state_when_opened(entry) if is_file(name) else state_of(name, anchor)
            footprint[name] = state if footprint.get(name, state) == state else CHANGED
    for name in {f"module:{module.partition('.')[0]}" for module in modules}:
        footprint[name] = state_of(name, anchor)
    return {name: state for name, state in sorted(footprint.items()) if state}


def state_of(name: str, anchor: Path) -> str | None:
    """None if the name leads nowhere."""
    kind, _, what = name.partition(":")
    if kind == "package":
        return _package_state(what)
    if kind == "module":
        return ", ".join(_relative(place, anchor) for place in places_of(what)) or None
    return content_hash(os.path.normpath((anchor if kind == "file" else Path.cwd()) / what))


def still_holds(footprint: Footprint, present: Footprint) -> bool:
    """A module that only the run itself knew how to find is judged by its file alone."""
    return CHANGED not in footprint.values() and all(
        present.get(name, state if name.startswith("module:") else None) == state
        for name, state in footprint.items()
    )


def is_file(name: str) -> bool:
    return name.startswith(("file:", "cwd:"))


def package_of(name: str) -> str:
    """The installed package that a footprint's name stands for. Empty for a file."""
    return name.removeprefix("package:") if name.startswith("package:") else ""


def places_of(module: str) -> list[Path]:
    """A top-level module's file, or a package's folders. Imports nothing."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(module):
            file = [spec.origin] if spec.has_location and spec.origin else []
            return list(map(Path, spec.submodule_search_locations or file))
    return []


def content_hash(path: str | Path) -> str | None:
    if (stamp := stamp_of(path)) is None:
        return None
    if (str(path), stamp) not in _hashes:
        with suppress(OSError):
            _hashes[str(path), stamp] = _hash(Path(path))
    return _hashes.get((str(path), stamp))


def _hash(path: Path) -> str:
    if path.suffix == ".py":  # A checkout on Windows has other line ends.
        return fingerprint(path.read_bytes().replace(b"\r\n", b"\n"))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _state_when_opened(entry: Opened) -> str | None:
    present = content_hash(entry.path)
    # Data that is gone again was a child process's temporary file.
    lost = CHANGED if present or entry.path.endswith(".py") else None
    return _hashes.get((entry.path, entry.stamp), lost)


@lru_cache(maxsize=1 << 14)
def _name_of(path: str, relative: bool, anchor: Path, current: Path) -> str | None:
    """None for a file that says nothing about the run, or that gridmaint's own digest covers."""
    if is_gridmaint(path) or path.startswith(_NOT_FILES) or path.endswith(_NUMBA_CACHE):
        return None
    parts = [part for part in Path(path).parts if part != "__pycache__"]
    if installed := [at for at, part in enumerate(parts[:-1]) if part in INSTALL_FOLDERS]:
        package = parts[installed[0] + 1].partition(".")[0]
        wanted = package.isidentifier() and package not in (*FOUNDATIONS, "gridmaint")
        return f"package:{package}" if wanted else None
    if is_library(path) or "__pycache__" in path:
        return None
    kind, start = ("cwd", current) if relative else ("file", anchor)
    return f"{kind}:{_relative(Path(path), start)}"


def _relative(path: Path, start: Path) -> str:
    """A file that shares no folder with `start` would not move with it, and stays absolute."""
    path = Path(os.path.realpath(path.parent), path.name)
    near = path.parts[:2] == start.parts[:2] or (
        len(start.parts) == 1 and path.anchor == start.anchor
    )
    return (Path(os.path.relpath(path, start)) if near else path).as_posix()


@cache
def _package_state(package: str) -> str | None:
    """By content where that is quick: authors reinstall their own under the same version."""
    files, size = [], 0
    for file in _files_of(package):
        files.append(file)
        size += file.stat().st_size
        if size > LARGE_PACKAGE_BYTES and (found := _version_of(package)):
            return found
    hashes = sorted(f"{file.name} {content_hash(file)}" for file in files)
    return fingerprint(*hashes) if files else None


def _files_of(package: str) -> Iterator[Path]:
    for place in places_of(package):
        for file in place.rglob("*") if place.is_dir() else [place]:
            if "__pycache__" not in file.parts and file.is_file():
                yield file


@cache
def _version_of(package: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    owners = metadata.packages_distributions().get(package, ())
    return ", ".join(sorted(map(metadata.version, owners)))
