"""Defining and editing elements in the engine, without the properties that reach outside it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from .syntax import Parameter, named, parameters, quoted

# They have no bearing on reliability, and read or write files of their own. They are created, as
# other elements refer to them by name, but left empty.
_HOLLOW = (
    *("loadshape", "tshape", "priceshape", "growthshape", "xycurve", "spectrum"),
    *("monitor", "sensor"),
)
_LIBRARIES = ("usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata")
_WITHHELD = (*_LIBRARIES, "debugtrace")
# A meter's actions write files, and a list of its zone crashes the engine.
_WITHHELD_FROM_METERS = ("action", "zonelist")
_ARRAY_FILE = re.compile(r"\s*(file|dbl\w*|sng\w*)\s*=", re.IGNORECASE)


class Editor:
    def __init__(
        self, dss: Any, expanded: Callable[[str], str], copy_of: Callable[[str], str]
    ) -> None:
        """`expanded` fills in a variable, and `copy_of` lends the engine a user's file."""
        self._dss, self._expanded, self._copy_of = dss, expanded, copy_of
        self._classes = {name.lower() for name in dss.Basic.Classes()}
        self._properties: dict[str, list[str]] = {}
        self._class = ""
        self.units: dict[str, str] = {}
        """As given for each line. The engine forgets them when an impedance follows."""
        self.zone_listed = False

    def note_class(self, name: str) -> None:
        """An element that is named without a class is of the last one mentioned."""
        if (kind := name.partition(".")[0].lower()) in self._classes:
            self._class = kind

    def define(self, command: str, given: Sequence[Parameter]) -> None:
        """New, Edit or BatchEdit."""
        kind, name = self._target(given[0].value if given else "")
        if command == "new":
            self.units.pop(f"{kind}.{name.lower()}", None)
        if kind in _HOLLOW:
            with suppress(self._dss.DSSException):
                self._send(command, kind, name, ())
        else:
            self._send(command, kind, name, given[1:])

    def assign(self, first: Parameter, rest: Sequence[Parameter]) -> None:
        """A line such as ``Line.a.length=2``, or ``length=2`` for the active element."""
        target, _, name = self._expanded(first.name).rpartition(".")
        given = [first._replace(name=name), *rest]
        if target:
            self.define("edit", [Parameter("", target), *given])
        else:
            self.go_on(given)

    def go_on(self, given: Sequence[Parameter]) -> None:
        """More about the active element."""
        kind = self._dss.ActiveClass.ActiveClassName().lower()
        if kind not in _HOLLOW:
            self._run("~", kind, given)

    def _target(self, word: str) -> tuple[str, str]:
        kind, dot, name = self._expanded(word).partition(".")
        if not dot:
            return self._class, kind
        self.note_class(kind)
        return kind.lower(), name

    def _send(self, command: str, kind: str, name: str, given: Sequence[Parameter]) -> None:
        # The properties of an unknown class cannot be checked. The engine will refuse the class.
        known = given if kind in self._classes or kind == "circuit" else ()
        self._run(f"{command} {quoted(f'{kind}.{name}')}", kind, known, command)

    def _run(self, start: str, kind: str, given: Sequence[Parameter], command: str = "") -> None:
        kept = list(self._harmless(kind, given))
        self._dss.Text.Command(" ".join([start, *map(str, kept)]))
        if kind == "line" and command != "batchedit":
            self._note_units(kept)

    def _harmless(self, kind: str, given: Sequence[Parameter]) -> Iterator[Parameter]:
        withheld = _WITHHELD + _WITHHELD_FROM_METERS * (kind == "energymeter")
        for parameter in named(given, self._properties_of(kind)):
            self.zone_listed |= parameter.name == "zonelist"
            if parameter.name not in withheld:
                yield self._with_files_lent(parameter)

    def _with_files_lent(self, parameter: Parameter) -> Parameter:
        value = self._expanded(parameter.value)
        if not (_ARRAY_FILE.match(value) and (inner := parameters(value))):
            return parameter
        inner[0] = Parameter(inner[0].name, self._copy_of(self._expanded(inner[0].value)))
        return Parameter(parameter.name, " ".join(map(str, inner)), parameter.quote or "(")

    def _properties_of(self, kind: str) -> list[str]:
        """In the engine's order. It tells them only of an element, so a spare engine makes one."""
        if kind in self._classes and kind not in self._properties:
            spare = self._dss.NewContext()
            spare.Text.Command("New Circuit.spare")
            with suppress(self._dss.DSSException):
                spare.Text.Command(f"New {kind}.spare")
            self._properties[kind] = [name.lower() for name in spare.Element.AllPropertyNames()]
        return self._properties.get(kind, [])

    def _note_units(self, given: Sequence[Parameter]) -> None:
        for name, value, _ in given:
            if name in ("units", "like", "switch"):
                line, word = self._dss.Element.Name().lower(), self._expanded(value).lower()
                if name == "units":
                    self.units[line] = word
                elif name == "like":
                    self.units[line] = self.units.get(f"line.{word}", "")
                elif word.startswith(("y", "t")):  # That gives it a length of its own, unitless.
                    self.units.pop(line, None)
