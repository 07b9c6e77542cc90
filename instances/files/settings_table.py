"""The optional table of settings: a name per row, followed by one value or one per year."""

import re
from typing import Any

from ..errors import suggestion
from ..tables.cells import unguard
from ..tables.grids import Grid
from ..tables.header import HOURS, are_units, not_hours
from ..tables.numbers import decimal_marks
from ..tables.values import as_text, is_absent, number_cause, read_number
from ..tables.vocabulary import SETTINGS, fold, keyword

_SETTING = {word: name for name, words in SETTINGS.columns.items() for word in words}
_TEXT = ("name", "discounting")
_YEARLY = ("fec_limit", "dec_limit", "budget")
_DISCOUNTING = {"inicio": "start", "fim": "end"}
_VALUE_HEADING = re.compile(r"(value|valor|year|ano)?\d*")


class SettingsTable:
    """The settings' values, their places for messages, and the problems met in reading them.

    The table may also be laid out the other way round: names across one row, and values below.
    """

    def __init__(self, grid: Grid, known_marks: set[str]) -> None:
        self.values: dict[str, Any] = {}
        self.places: dict[str, str] = {}
        self.problems: list[str] = []
        self._grid = grid
        entries = self._entries()
        texts = [c for name, _, cells in entries if name != "name" for c in cells if type(c) is str]
        self._marks = decimal_marks(texts) or known_marks
        for name, row, cells in entries:
            place = f"{grid.source}, row {row}, {name}"
            cells = _without_absent(cells, kept=name == "name")
            if name in self.places:
                self.problems.append(f"{place}: the setting is given twice")
            elif cells:
                self.places[name] = place
                try:
                    self.values[name] = self._value(name, cells)
                except ValueError as error:
                    self.problems.append(f"{place}: {error}")
                    self.values[name] = 1  # A stand-in, so that the other tables are checked too.

    def _entries(self) -> list[tuple[str, int, list[Any]]]:
        rows = [[c.strip() if isinstance(c, str) else c for c in row] for row in self._grid.rows]
        entries: list[tuple[str, int, list[Any]]] = []
        columns: list[int] = []  # Those that a header marks as holding values.
        for number, row in enumerate(rows, start=1):
            words = [keyword(str(cell)) for cell in row]
            named = [at for at, word in enumerate(words) if word in _SETTING]
            if not entries and len(named) > 1:
                return self._across(row, named, rows[number:], number + 1)
            if not entries and {"value", "valor"} & set(words):
                columns = [at for at, word in enumerate(words) if _VALUE_HEADING.fullmatch(word)]
                last = max(at for at, word in enumerate(words) if word)
                columns += range(len(row), max(map(len, rows))) if last in columns else ()
                columns = _by_year(columns, words)
            elif named := [at for at in named if at not in columns]:
                own = [at for at in columns if at < len(row)] or range(named[0] + 1, len(row))
                cells = [row[at] for at in own]
                units = [cell for cell in row if isinstance(cell, str) and len(cell.split()) == 1]
                self._check_units(_SETTING[words[named[0]]], [row[named[0]], *units], number)
                entries.append((_SETTING[words[named[0]]], number, _trimmed(cells)))
            elif len(filled := [cell for cell in row if cell != ""]) > 1:
                hint = suggestion(str(filled[0]).lower(), SETTINGS.columns)
                if entries or hint:
                    place = f"{self._grid.source}, row {number}"
                    self.problems.append(f"{place}: unknown setting {filled[0]!r}{hint}")
        return entries

    def _across(
        self, header: list[Any], named: list[int], rows: list[list[Any]], number: int
    ) -> list[tuple[str, int, list[Any]]]:
        """`rows` are those below the header, and the first of them has this `number`."""
        names = {at: _SETTING[keyword(header[at])] for at in named}
        rows, labels = [row + [""] * len(header) for row in rows], [header]
        if len(rows) > 1 and are_units([], [rows[0][at] for at in named if names[at] not in _TEXT]):
            labels.append(rows.pop(0))
            number += 1
        for at, name in names.items():
            self._check_units(name, [str(row[at]) for row in labels], number)
        return [(name, number, _column(rows, at)) for at, name in names.items()]

    def _check_units(self, name: str, labels: list[str], row: int) -> None:
        if name in HOURS and (cause := next(filter(None, map(not_hours, labels)), None)):
            self.problems.append(f"{self._grid.source}, row {row}, {name}: {cause}")

    def _value(self, name: str, cells: list[Any]) -> Any:
        if len(cells) > 1 and name not in _YEARLY:
            raise ValueError(f"takes one value, but has {len(cells)}")
        if name in _TEXT:
            text = unguard(cells[0]) if self._grid.delimiter else as_text(cells[0])
            return text if name == "name" else _DISCOUNTING.get(fold(text), fold(text))
        numbers = []
        for cell in cells:
            if type(cell) not in (str, int, float):
                raise ValueError(number_cause(cell))
            is_text = isinstance(cell, str)
            numbers.append(
                read_number(cell, self._marks, self._grid.delimiter) if is_text else cell
            )
        return numbers if len(numbers) > 1 else numbers[0]


def _by_year(columns: list[int], words: list[str]) -> list[int]:
    """The columns sorted by the year in their headings. An unheaded one follows its neighbour."""
    year, years = 0, {}
    for at in columns:
        if at < len(words) and words[at]:
            year = int(re.sub(r"\D", "", words[at])[:9] or 0)
        years[at] = year
    return sorted(columns, key=years.__getitem__)


def _trimmed(cells: list[Any]) -> list[Any]:
    """Without empty cells at either end. One between two values stays, and is reported later."""
    while cells and cells[-1] == "":
        cells.pop()
    while cells and cells[0] == "":
        cells.pop(0)
    return cells


def _without_absent(cells: list[Any], *, kept: int) -> list[Any]:
    """Without a trailing ``NaN`` or the like, except in the first `kept` cells."""
    while len(cells) > kept and is_absent(cells[-1]):
        cells = cells[:-1]
    return cells


def _column(rows: list[list[Any]], at: int) -> list[Any]:
    cells = [row[at] for row in rows if any(cell != "" for cell in row)]
    return cells[:1] if len(set(_trimmed(cells))) == 1 else cells
