"""Finding a table's header: the columns that it names, and the units that it gives them."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import InputError
from .grids import ROWS_BEFORE_HEADER, Grid
from .vocabulary import Layout, fold, keyword

HOURS = ("repair_hours", "switching_hours", "dec_limit")
"""The columns and settings that hold times."""
# How alike two words must be, by difflib's ratio, to pass for a slip of the pen. Chosen by trial,
# and stricter for synonyms, as there are many more of them to resemble by chance.
_LIKE_A_NAME, _LIKE_A_SYNONYM = 0.75, 0.85
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_NUMBER = re.compile(r"[^a-z]*\d[^a-z]*", re.IGNORECASE)
_NO_UNIT = {"", "-", "--", "–", "—"}
_ABOUT_TEXT = _NO_UNIT | {
    *("text", "texto", "string", "str", "name", "nome", "id", "code", "codigo"),
    *("unit", "units", "unidade", "unidades"),
}
_NOT_HOURS = re.compile(r"(?:.*[(\[])? ?(min|minutes?|minutos?|d|days?|dias?)\b[^()]*[)\]]?")


def _columns_called(synonyms: Sequence[str], row: list[Any], words: list[str]) -> list[int]:
    for synonym in filter(None, synonyms):
        if found := [at for at, word in enumerate(words) if synonym in (word, row[at])]:
            return found
    return []


def find_header(grid: Grid, layout: Layout) -> tuple[int, dict[str, int]]:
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
                    raise InputError(f"{_row(grid, index)}: two columns are {name!r}")
            return index, {name: found[0] for name, found in matches.items()}
        nearest = min(nearest, (index, missing), key=lambda candidate: len(candidate[1]))
    index, lacking = nearest
    raise InputError(
        f"{_row(grid, index)}: the header lacks the column "
        f"{', '.join(map(repr, lacking))} (needed: {', '.join(layout.required)})"
    )


def near_misses(header: list[Any], position: Mapping[str, int], layout: Layout) -> Iterator[str]:
    """A warning for each ignored column whose heading is nearly that of a missing one."""
    missing = {
        word: name
        for name, words in layout.columns.items()
        if name not in position
        for word in words
    }
    own_names = [keyword(name) for name in layout.columns if name not in position]
    for at, cell in enumerate(header):
        if at not in position.values() and isinstance(cell, str) and cell:
            word = keyword(cell)
            close = (
                difflib.get_close_matches(word, own_names, 1, _LIKE_A_NAME)
                or [name for name in own_names if word.startswith(name)]
                or difflib.get_close_matches(word, missing, 1, _LIKE_A_SYNONYM)
            )
            if close:
                yield f"column {cell!r} is ignored; is it {missing[close[0]]!r}?"


def _row(grid: Grid, index: int) -> str:
    number = index + grid.first_row
    return f"{grid.source}, row {number}" if number > 0 else grid.source


def are_units(over_texts: Sequence[Any], over_numbers: Sequence[Any]) -> bool:
    """Whether the row below the header gives the columns' units, and is not the first record.

    Its cells are passed in two groups: those in columns of text, and those in columns of numbers.
    A record with a mistyped number must not pass for units, so no text may look like an id.
    """
    if not all(isinstance(cell, str) for cell in (*over_texts, *over_numbers)):
        return False
    texts, units = list(map(fold, over_texts)), list(map(fold, over_numbers))
    if not all(text in _ABOUT_TEXT or _BRACKETED.fullmatch(text) for text in texts):
        return False
    if any(_NUMBER.fullmatch(unit) and not _BRACKETED.fullmatch(unit) for unit in units):
        return False
    return not _NO_UNIT.issuperset(units) or all(map(_BRACKETED.fullmatch, filter(None, texts)))


def not_hours(label: str) -> str | None:
    """Why times under this heading or unit would be misread, if they would."""
    unit = _NOT_HOURS.fullmatch(fold(label))
    return f"times are read as hours, but these are in {unit[1]!r}; convert them" if unit else None
