"""Reading an OpenDSS script for what it says about the network, and for nothing else.

A script can open editors, run shell commands and write files anywhere. So its lines reach the
engine one by one, and only those that define or change elements.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, notify
from ..files import read_bytes, read_text

_CONTINUATIONS = ("~", "more", "m")
_DEFINITIONS = ("new", "edit", "batchedit", "select")
_SWITCHING = ("open", "close", "enable", "disable", "remove", "reconductor", "var", "clear")
# These read or write data files, and have no bearing on reliability. Other elements refer to
# them by name, so they are created, but left empty.
_HOLLOW_CLASSES = ("loadshape", "tshape", "priceshape", "growthshape", "xycurve", "spectrum")
_IGNORED_CLASSES = ("monitor", "sensor")
# Properties that would load a library, or write a file of the element's own.
_SIDE_EFFECTS = re.compile(
    r"""\s(?:userm|userd|shaftm|shaftd|dynad|debug)\w*\s*=\s*(?:"[^"]*"|'[^']*'|\(.*?\)|\S+)""",
    re.IGNORECASE,
)
_FIRST_WORD = re.compile(r"(~|[^\s,=]+)[\s,]*(=?)\s*(.*)")
_CLASS = re.compile(r"""(?:object\s*=\s*)?["'(]?(\w+)\.([^\s"')]*)""", re.IGNORECASE)
_FILE = re.compile(r"""(?:file\s*=\s*)?(?:["'(\[{](.+?)["')\]}]|(\S+))""", re.IGNORECASE)
_MOST_NESTING = 50


class Statement(NamedTuple):
    place: str
    text: str


def statements(path: Path, commands: Sequence[str]) -> Iterator[Statement]:
    """`commands` are the engine's, in its order, which decides what an abbreviation means."""
    skipping = False
    for place, command, rest in _Reader(commands).commands(path):
        if command in _DEFINITIONS or command == "=":
            target = _CLASS.match(rest)
            kind = target[1].lower() if target else ""
            skipping = kind in _HOLLOW_CLASSES + _IGNORED_CLASSES if target else skipping
            if target and kind in _HOLLOW_CLASSES and command == "new":
                yield Statement(place, f"new {target[1]}.{target[2]}")
        elif command not in _CONTINUATIONS:
            if command in _SWITCHING:
                yield Statement(place, f"{command} {rest}")
            elif command == "reduce":
                notify(f"{place}: Reduce is skipped; the whole feeder is imported")
            continue
        if not skipping:
            yield Statement(place, _SIDE_EFFECTS.sub("", f"{command.strip('=')} {rest}").strip())


class _Reader:
    def __init__(self, commands: Sequence[str]) -> None:
        self._commands = [name.lower() for name in commands]
        self._open: list[Path] = []
        self._folder = Path()

    def commands(self, path: Path) -> Iterator[tuple[str, str, str]]:
        """Place, full command name and arguments. The command of ``a.b.c=value`` is ``=``."""
        self._open.append(path.resolve())
        self._folder = path.parent
        for number, line in _lines(path):
            place = f"{path}, line {number}"
            if not (match := _FIRST_WORD.match(line)):
                raise InputError(f"{place}: cannot make sense of {line[:40]!r}")
            word, assignment, rest = match.groups()
            command = "=" if assignment else self._full_name(word.lower(), place)
            if command in ("redirect", "compile"):
                folder, included = self._folder, self._locate(rest, place)
                if included.resolve() in self._open or len(self._open) > _MOST_NESTING:
                    raise InputError(f"{place}: {included.name} includes itself")
                yield from self.commands(included)
                self._folder = folder if command == "redirect" else included.parent
            elif command == "cd":
                self._folder = self._locate(rest, place)
            else:
                yield place, command.replace("clearall", "clear"), line if assignment else rest
        self._open.pop()

    def _full_name(self, word: str, place: str) -> str:
        if word in self._commands:
            return word
        if name := next((name for name in self._commands if name.startswith(word)), None):
            return name
        raise InputError(f"{place}: {word[:40]!r} is not an OpenDSS command")

    def _locate(self, argument: str, place: str) -> Path:
        """Scripts are mostly written on Windows: backslashes, and any letter case."""
        match = _FILE.match(argument)
        name = (match[1] or match[2]) if match else ""
        for spelling in (name, f"{name}.dss"):
            path = self._folder
            for part in Path(spelling.replace("\\", "/")).parts:
                alike = (entry for entry in path.glob("*") if entry.name.lower() == part.lower())
                path = path / part if (path / part).exists() else next(alike, path / part)
            if name and path.exists():
                return path
        raise InputError(f"{place}: cannot find {name!r}")


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    commented = False
    text = read_text(path) if read_bytes(path).strip() else ""
    for number, raw in enumerate(text.splitlines(), start=1):
        line = raw.strip()
        commented = commented or line.startswith("/*")
        if not commented and (line := re.split(r"!|//", line, maxsplit=1)[0].strip()):
            yield number, line
        commented = commented and "*/" not in raw
