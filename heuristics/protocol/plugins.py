"""Loading users' heuristics, and saying where they went wrong."""

import pkgutil
import sys
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from ...instances import InputError
from ...instances.errors import suggestion

FRAMEWORK_FOLDERS = ("instances", "formulation", "heuristics")
"""The folders whose code decides what a run returns."""


def is_library(path: str) -> bool:
    """Whether a file was installed, as opposed to being the user's own."""
    installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return installed or path.startswith((sysconfig.get_path("stdlib"), "<"))


def load_file(path: Path, attribute: str) -> Callable[..., Any]:
    """Run the file as a fresh module. It can import the modules beside it."""
    # Under its own name it might replace a module of that name, such as `random`.
    module = ModuleType(f"gridmaint_plugin_{path.stem}")
    module.__file__ = str(path.resolve())
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    sys.modules[module.__name__] = module
    try:
        # From source: Python's bytecode cache misses an edit made within the same second.
        exec(compile(path.read_bytes(), module.__file__, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: cannot load it: {describe(error)}") from None
    if not callable(function := getattr(module, attribute, None)):
        known = [name for name, value in vars(module).items() if callable(value)]
        raise InputError(
            f"{path}: there is no function {attribute!r}{suggestion(attribute, known)}"
        )
    return function


def import_function(name: str) -> Callable[..., Any]:
    try:
        function = pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"{name}: cannot load it: {describe(error)}") from None
    if not callable(function):
        raise InputError(f"{name}: not a function")
    return function


def describe(error: BaseException) -> str:
    """The exception and, in place of a traceback, the innermost line of the user's own code."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SystemExit):
        text = f"it called exit({error.code!r})"
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not is_library(frame.filename)]
    ours = str(Path(__file__).parents[2] / "{}").format
    users = [f for f in own if not f.filename.startswith(tuple(map(ours, FRAMEWORK_FOLDERS)))]
    if frames := users or own:
        text += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
    return text[:2000]
