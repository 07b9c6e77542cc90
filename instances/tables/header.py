"""Finding a table's header, and the columns that it names."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import InputError
from .grids import ROWS_BEFORE_HEADER, Grid
from .vocabulary import Layout, keyword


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
    """An optional column with a slip in its name would otherwise vanish without a word."""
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
                difflib.get_close_matches(word, own_names, 1, 0.75)
                or [name for name in own_names if word.startswith(name)]
                or difflib.get_close_matches(word, missing, 1, 0.85)
            )
            if close:
                yield f"column {cell!r} is ignored; is it {missing[close[0]]!r}?"


def _row(grid: Grid, index: int) -> str:
    number = index + grid.first_row
    return f"{grid.source}, row {number}" if number > 0 else grid.source
