"""A grid with its header found and its columns read as text or as numbers."""

import datetime
import difflib
from collections.abc import Iterable, Sequence
from operator import methodcaller
from typing import Any

from ..errors import InputError, notify
from .cells import unguard
from .grids import ROWS_BEFORE_HEADER, Grid, Valueless
from .numbers import decimal_marks, is_ambiguous, parse_number
from .vocabulary import Layout, keyword

_NO_VALUE = "the cell holds an error, or a formula that was never calculated"
_TOTALS = ("total", "totals", "totais", "totalgeral", "grandtotal", "sum", "soma")
_BLANKS = " \t\r\n\xa0\u2007\u202f\u3000\u200b\ufeff"
ABSENT = frozenset({"", "-", "–", "—", "na", "n/a", "n/d", "null", "none", "nan"})
"""Ways to leave an optional cell empty."""
_NO_NUMBER = ABSENT - {"nan"}


class Table:
    """Collects the problems it meets in `problems`, keyed by record and column."""

    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.source, self.delimiter = grid.source, grid.delimiter
        self.problems: dict[tuple[int, str], str] = {}
        self.known_marks: set[str] = set()
        """The decimal marks that the tables saved along with this one use."""
        top, self._position = _find_header(grid, layout)
        self._header = header = [_clean(cell) for cell in grid.rows[top]]
        width = max(at for at, cell in enumerate(header) if cell != "") + 1
        self._rows: list[list[Any]] = []
        self._numbers: list[int] = []
        used = sorted(self._position.values())
        for number, raw in enumerate(grid.rows[top + 1 :], start=top + 2):
            row = [cell.strip(_BLANKS) if type(cell) is str else cell for cell in raw]
            row += [""] * (len(header) - len(row))
            if all(row[at] == "" for at in used) or row[:width] == header[:width]:
                continue
            if self.delimiter and any(row[len(header) :]):
                cause = f"more cells than the header has; is a {self.delimiter!r} not quoted?"
                self.problems[len(self._rows), ""] = f"{self.source}, row {number}: {cause}"
            self._rows.append(row)
            self._numbers.append(number)
        self._drop_totals(used)
        self._mention_near_misses(layout)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return column in self._position

    def place(self, record: int, column: str) -> str:
        heading = self._header[self._position[column]] if column in self else column
        return f"{self.source}, row {self._numbers[record]}, column {heading!r}"

    def complain(self, record: int, column: str, cause: str) -> None:
        """Only a cell's first problem is kept: later ones follow from it."""
        self.problems.setdefault((record, column), f"{self.place(record, column)}: {cause}")

    def messages(self) -> list[str]:
        return [self.problems[key] for key in sorted(self.problems)]

    def cells(self, column: str) -> list[Any]:
        if column not in self:
            return [""] * len(self)
        at = self._position[column]
        return [row[at] for row in self._rows]

    def texts(self, column: str) -> list[str]:
        cells = self.cells(column)
        if self.delimiter:
            return [unguard(cell) if cell[:1] == "'" else cell for cell in cells]
        for record, cell in enumerate(cells):
            if isinstance(cell, Valueless):
                self.complain(record, column, _NO_VALUE)
            elif isinstance(cell, datetime.date | datetime.time):
                self.complain(record, column, f"{cell} is a date; format the cell as text")
        return [as_text(cell) for cell in cells]

    def marks_in(self, columns: Iterable[str]) -> set[str]:
        texts = [cell for column in columns for cell in self.cells(column) if type(cell) is str]
        # The first clear number with each mark says as much as all of them.
        samples = [filter(methodcaller("count", mark), texts) for mark in ".,"]
        return set().union(*map(_first_marks, samples))

    def numbers(self, column: str, *, optional: bool = False, whole: bool = False) -> list[Any]:
        """Floats. None where an optional cell is empty, and 0 where a cell is at fault."""
        cells = self.cells(column)
        texts = [cell for cell in cells if type(cell) is str]
        marks = self.marks_in([column]) or decimal_marks(set(texts) if whole else (), whole=True)
        marks = marks or self.known_marks

        def read(text: str) -> float | ValueError | None:
            try:
                absent = optional and text.lower() in _NO_NUMBER
                return None if absent else read_number(text, marks, self.delimiter)
            except ValueError as error:
                return error

        values = [read(cell) if type(cell) is str else cell for cell in cells]
        for record, value in enumerate(values):
            if value is not None and type(value) not in (float, int):
                self.complain(record, column, number_cause(value))
                values[record] = 0.0
        return values

    def _drop_totals(self, used: list[int]) -> None:
        """A last row of totals could pass for one more section, with all the customers again."""
        cells = [self._rows[-1][at] for at in used] if len(self) > 1 else []
        words = [keyword(c) for c in cells if isinstance(c, str) and any(map(str.isalpha, c))]
        if len(words) == 1 and words[0] in _TOTALS:
            self._rows.pop()
            notify(f"{self.source}, row {self._numbers.pop()}: a row of totals is ignored")

    def _mention_near_misses(self, layout: Layout) -> None:
        """An optional column with a slip in its name would otherwise vanish without a word."""
        missing = {keyword(name): name for name in layout.columns if name not in self}
        for at, cell in enumerate(self._header):
            if at not in self._position.values() and isinstance(cell, str) and cell:
                word = keyword(cell)
                close = difflib.get_close_matches(word, missing, 1, 0.75)
                if close := close or [key for key in missing if word.startswith(key)]:
                    notify(
                        f"{self.source}: column {cell!r} is ignored; is it {missing[close[0]]!r}?"
                    )


def read_number(text: str, marks: set[str], delimiter: str | None) -> float:
    """`marks` are the decimal marks seen nearby. Between commas, a point is one by default."""
    if not text:
        raise ValueError("the cell is empty")
    if not marks and delimiter == "," and "." in text:
        marks = {"."}
    return parse_number(text, next(iter(marks)) if len(marks) == 1 else None)


def number_cause(value: object) -> str:
    if isinstance(value, Valueless):
        return _NO_VALUE
    return str(value) if isinstance(value, ValueError) else f"{value} is not a number"


def as_text(cell: Any) -> str:
    """An id such as 11 may be stored as a number."""
    return str(int(cell)) if type(cell) is float and cell.is_integer() else str(cell)


def _clean(cell: Any) -> Any:
    return cell.strip(_BLANKS) if isinstance(cell, str) else cell


def _first_marks(texts: Iterable[str]) -> set[str]:
    clear = (decimal_marks([text]) for text in texts if not is_ambiguous(text))
    return next(filter(None, clear), set())


def _columns_called(synonyms: Sequence[str], row: list[Any], words: list[str]) -> list[int]:
    for synonym in filter(None, synonyms):
        if found := [at for at, word in enumerate(words) if synonym in (word, row[at])]:
            return found
    return []


def _find_header(grid: Grid, layout: Layout) -> tuple[int, dict[str, int]]:
    """The first row that names every required column, and where each known column is."""
    nearest: tuple[int, Sequence[str]] = (0, layout.required)
    for index, row in enumerate(grid.rows[:ROWS_BEFORE_HEADER]):
        words = [keyword(cell) if isinstance(cell, str) else "" for cell in row]
        matches = {
            name: found
            for name, synonyms in layout.columns.items()
            if (found := _columns_called(synonyms, row, words))
        }
        missing = [name for name in layout.required if name not in matches]
        if not missing:
            for name, found in matches.items():
                if len(found) > 1:
                    raise InputError(f"{grid.source}, row {index + 1}: two columns are {name!r}")
            return index, {name: found[0] for name, found in matches.items()}
        nearest = min(nearest, (index, missing), key=lambda candidate: len(candidate[1]))
    index, lacking = nearest
    raise InputError(
        f"{grid.source}, row {index + 1}: the header lacks the column "
        f"{', '.join(map(repr, lacking))} (needed: {', '.join(layout.required)})"
    )
