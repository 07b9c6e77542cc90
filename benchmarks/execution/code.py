"""The code that a method runs: its fingerprint, and a copy that can travel to a worker."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from importlib.machinery import PathFinder
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from ...heuristics.protocol.method import Method
from ...heuristics.protocol.plugins import FRAMEWORK_FOLDERS, is_library
from ...instances import InputError
from ...instances.files import read_bytes

_ROOT = Path(__file__).parents[2]


class Code(NamedTuple):
    digest: str
    """Changes whenever the method's code does, or the part of gridmaint that it runs on."""
    framework: str
    folder: Path | None = None
    files: Mapping[str, bytes] | None = None
    """A plug-in file and then the modules beside it that it imports, by path within `folder`."""


def fingerprint(*parts: bytes | str) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return digest.hexdigest()[:32]


@cache
def framework_digest() -> str:
    files = sorted(file for name in FRAMEWORK_FOLDERS for file in (_ROOT / name).rglob("*.py"))
    return fingerprint(*(file.read_text(encoding="utf-8") for file in files))


def code_of(method: Method) -> Code:
    framework = framework_digest()
    common = framework, *(version(package) for package in ("numpy", "numba", "highspy"))
    if method.built_in:
        return Code(fingerprint(*common, method.name), framework)
    if method.file:
        main = method.file.resolve()
        sources = _with_imports([main], main.parent)
        digest = fingerprint(*common, main.name, method.attribute, *sources.values())
        files = {
            path.relative_to(main.parent).as_posix(): source
            for path, source in sources.items()
            if path.is_relative_to(main.parent)
        }
        return Code(digest, framework, main.parent, files)
    identity: bytes | str = method.name
    module: str | None = method.name.partition(":")[0]
    if method.function:
        try:
            identity = cloudpickle.dumps(method.function)
        except Exception as error:
            raise InputError(f"method {method.label!r} cannot go to a worker: {error}") from None
        module = _home_of(method.function)
    sources = _with_imports(_package_files(module), None)
    return Code(fingerprint(*common, identity, *sources.values()), framework)


def _home_of(function: Any) -> str | None:
    while isinstance(function, partial):
        function = function.func
    return getattr(inspect.getmodule(function), "__name__", None)


def _package_files(module: str | None) -> list[Path]:
    """Every source file of the top-level package that holds `module`."""
    if module == "__main__":
        script = Path(getattr(sys.modules[module], "__file__", None) or "")
        return [script.resolve()] if script.is_file() else []
    with suppress(ImportError, ValueError):
        if (
            module
            and not module.startswith("gridmaint.")
            and (spec := find_spec(module.split(".")[0]))
        ):
            return _files_of(spec)
    return []


def _files_of(spec: Any) -> list[Path]:
    if folders := spec.submodule_search_locations:
        return sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
    return [Path(spec.origin)] if spec.has_location else []


def _with_imports(start: list[Path], folder: Path | None) -> dict[Path, bytes]:
    """These files and, in turn, the user's own modules that they import anywhere in their text.

    An installed package that they import is represented by when it was installed.
    """
    sources: dict[Path, bytes] = {}
    waiting, tried = list(start), {"gridmaint", *sys.stdlib_module_names}
    while waiting:
        if (path := waiting.pop()) in sources:
            continue
        sources[path] = read_bytes(path)
        for name in sorted(set(_imported_names(sources[path])) - tried):
            tried.add(name)
            with suppress(ImportError, ValueError):
                beside = PathFinder.find_spec(name, [str(folder)]) if folder else None
                for spec in filter(None, (beside, find_spec(name))):
                    places = spec.submodule_search_locations or [spec.origin or ""]
                    if spec is beside or not all(map(is_library, places)):
                        waiting += _files_of(spec)
                    elif spec.origin and spec.has_location:
                        sources[Path(name)] = str(Path(spec.origin).stat().st_mtime_ns).encode()
    return sources


def _imported_names(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.split(".")[0]
