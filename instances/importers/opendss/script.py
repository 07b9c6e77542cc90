"""Running a script in the engine, for what it says about the network and for nothing else.

A script can open editors, run shell commands, load libraries and write files anywhere. So only
the commands named here reach the engine, each rebuilt from the words that were checked. The engine
keeps the variables and the active element, and it never learns the name of a user's folder.
"""

import itertools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...disk import read_bytes
from ...errors import InputError
from .elements import Editor
from .folders import find_file, find_folder
from .switching import operate_switches
from .syntax import Parameter, full_name, named, numbered_lines, parameters

_AS_WRITTEN = ("select", "open", "close", "enable", "disable", "var", "clear", "reset", "?", "get")
_NEED_BUSES = ("remove", "reconductor")
_DRAWING = ("buscoords", "latlongcoords", "setbusxy", "interpolate", "rotate")
_SOLVING = ("solve", "solveall", "_docontrolactions", "allocateloads", "estimate", "capacity")
_RESHAPING = ("reduce", "makeposseq", "rephase")
_OPTIONS = ("type", "class", "element", "object", "terminal", "allowduplicates", "controlmode")
_MOST_NESTING = 50


class Script:
    def __init__(self, dss: Any, scratch: Path, announce: Callable[[str], None]) -> None:
        """`announce` is told the place of each line before it runs."""
        self._dss, self._scratch, self._announce = dss, scratch, announce
        executive = dss.Executive
        self._commands = [executive.Command(n + 1).lower() for n in range(executive.NumCommands())]
        self._options = [executive.Option(n + 1).lower() for n in range(executive.NumOptions())]
        self._open: list[Path] = []
        self._folder = Path()
        self._place = ""
        self._copies = itertools.count()
        self.editor = Editor(dss, self._expanded, self._copy_of)
        self.notices: list[str] = []
        self.in_degrees = False
        """Whether the script says that its coordinates are latitudes and longitudes."""

    def run(self, path: Path) -> None:
        self._open.append(path.resolve())
        self._folder = path.parent
        for number, line in numbered_lines(path):
            self._place = f"{path}, line {number}"
            self._announce(self._place)
            try:
                self._run_line(re.sub("^~", "~ ", line))
            except self._dss.DSSException as error:
                raise self._error(engine_words(error)) from None
        self._open.pop()

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}")

    def _notice(self, text: str) -> None:
        self.notices.append(f"{self._place}: {text}")

    def _run_line(self, line: str) -> None:
        if not (words := parameters(line)):
            return
        first, *rest = words
        if first.name:
            self.editor.assign(first, rest)
            return
        command = full_name(self._expanded(first.value), self._commands)
        argument = self._expanded(rest[0].value) if rest else ""
        if command is None:
            raise self._error(f"{first.value[:40]!r} is not an OpenDSS command")
        if command in ("new", "edit", "batchedit"):
            self.editor.define(command, rest)
        elif command in ("~", "m", "more"):
            self.editor.go_on(rest)
        elif command in ("redirect", "compile"):
            self._include(argument, returning=command == "redirect")
        elif command == "cd":
            self._change_folder(argument)
        elif command == "set":
            self._set(rest)
        elif command in _SOLVING:
            self._set(rest if command == "solve" else ())
            operate_switches(self._dss)
        elif command in _DRAWING:
            self._draw(command, rest, argument)
        elif command in _RESHAPING:
            self._notice(f"{first.value} is skipped; the feeder is imported as it was defined")
        elif command in (*_AS_WRITTEN, *_NEED_BUSES, "clearall"):
            self._pass_on(command.removesuffix("all"), rest)

    def _send(self, command: str, given: Sequence[Parameter] = ()) -> None:
        self._dss.Text.Command(" ".join([command, *map(str, given)]))

    def _pass_on(self, command: str, given: Sequence[Parameter]) -> None:
        if command in _NEED_BUSES:
            self._send("ReprocessBuses")  # The power flow, which is not run, would have done so.
        if command == "reset":  # Its other forms concern results, some of which are files.
            if given and not self._expanded(given[0].value).lower().startswith("c"):
                return
            given = [Parameter("", "controls")]
        with suppress(*[self._dss.DSSException] * (command in ("?", "get"))):
            self._send(command, given)
        if given and command != "var":
            self.editor.note_class(self._expanded(given[0].value).rpartition(".")[0])

    def _set(self, given: Sequence[Parameter]) -> None:
        for option in named(given, self._options):
            value = self._expanded(option.value)
            if option.name == "datapath":
                self._change_folder(value)
            elif option.name == "mode" and self._dss.Basic.NumCircuits():
                self._send("Reset controls")  # All that a change of mode does to the network.
            elif option.name in _OPTIONS:
                self._send("set", [option])
                is_class = option.name in ("type", "class")
                self.editor.note_class(value if is_class else value.rpartition(".")[0])

    def _expanded(self, word: str) -> str:
        """With the engine's value for a variable at its start."""
        if not (match := re.match(r"@[^^]+(?=\^)|@[^.]+", word)):
            return word
        with suppress(self._dss.DSSException):
            self._send("var", [Parameter("", match[0], '"')])
            return self._dss.Text.Result() + word[match.end() :]
        return word

    def _file(self, name: str) -> Path:
        if path := find_file(self._folder, name):
            return path
        raise self._error(f"cannot find {name!r}")

    def _copy_of(self, name: str) -> str:
        """The name of a copy that the engine can read, whatever the user's file is called."""
        content = read_bytes(self._file(name))
        copy = self._scratch / f"input{next(self._copies)}"
        copy.write_bytes(content.removeprefix(b"\xef\xbb\xbf"))
        return copy.name

    def _include(self, name: str, *, returning: bool) -> None:
        folder, path = self._folder, self._file(name)
        if path.resolve() in self._open or len(self._open) > _MOST_NESTING:
            raise self._error(f"{path.name} includes itself")
        self.run(path)
        self._folder = folder if returning else path.parent

    def _change_folder(self, name: str) -> None:
        """One that is not there is often where the author's results went."""
        if folder := find_folder(self._folder, name):
            self._folder = folder
        else:
            self._notice(
                f"there is no folder {name!r}, so files are still read from {self._folder}"
            )

    def _draw(self, command: str, given: Sequence[Parameter], argument: str) -> None:
        """No reliability figure depends on coordinates, so trouble with them stops nothing."""
        try:
            if command in ("buscoords", "latlongcoords"):
                given = [Parameter("", self._copy_of(argument))]
                self.in_degrees = command == "latlongcoords"
            self._send("MakeBusList" if command == "setbusxy" else "ReprocessBuses")
            self._send(command, given)
        except InputError as error:
            self.notices.append(f"{error}, so the map lacks its coordinates")
        except self._dss.DSSException as error:
            self._notice(f"some coordinates are missing from the map: {engine_words(error)}")


def engine_words(error: Exception) -> str:
    return " ".join(str(error).split())
