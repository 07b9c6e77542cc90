"""What a single cell holds: nothing, text, a number or a list of them."""

import re
from collections.abc import Iterable
from itertools import filterfalse, islice
from typing import Any

from .grids import Valueless
from .numbers import parse_number

ABSENT = frozenset({"", "-", "–", "—", "na", "n/a", "n/d", "null", "none", "nan", "<na>"})
"""Ways to leave an optional cell empty."""
BLANKS = " \t\r\n\xa0\u2007\u202f\u3000\u200b\ufeff"
NO_VALUE = "the cell holds an error, or a formula that was never calculated"
_LIST_SEPARATOR = re.compile(r"\s*[;|]\s*|,?\s+")
_QUANTITY = re.compile(
    r"(?:\w{0,2}[$€£] ?)?[-+−]?[.,]?\d[\d.,'\s;|]*(?:e[-+]?\d+)?(?: ?[%$€£]| ?k?m| ?h| \D{1,10})?"
)
"""A number or a list of them, perhaps with a currency or a unit."""
_CELLS_JUDGED = 1000
"""Enough of a column's filled cells to tell what it holds."""


def is_absent(cell: Any) -> bool:
    return type(cell) is str and cell.lower() in ABSENT


def holds_numbers(cells: Iterable[Any]) -> bool:
    """Whether at least half of a column's filled cells are numbers."""
    filled = list(islice(filterfalse(is_absent, cells), _CELLS_JUDGED))
    numbers = [cell for cell in filled if _QUANTITY.fullmatch(str(cell).strip("[]()"))]
    return 2 * len(numbers) >= len(filled) > 0


def entries_of(cell: Any) -> list[Any]:
    """The entries of a cell such as ``[2.4, 2.3]`` or ``2,4; 2,3``. Any other cell has one."""
    if isinstance(cell, list | tuple):
        return list(cell)
    if not isinstance(cell, str):
        return [cell]
    if cell[:1] + cell[-1:] in ("[]", "()"):
        cell = cell[1:-1].strip()
        if not _LIST_SEPARATOR.search(cell):
            return list(cell.split(","))
    return _LIST_SEPARATOR.split(cell)


def read_number(text: str, marks: set[str], delimiter: str | None) -> float:
    """`marks` are the decimal marks seen nearby. Between commas, a point is one by default."""
    if not text:
        raise ValueError("the cell is empty")
    if not marks and delimiter == "," and "." in text:
        marks = {"."}
    return parse_number(text, next(iter(marks)) if len(marks) == 1 else None)


def number_cause(value: object) -> str:
    if isinstance(value, Valueless):
        return NO_VALUE
    return str(value) if isinstance(value, ValueError) else f"{value} is not a number"


def as_text(cell: Any) -> str:
    """An id such as 11 may be stored as a number."""
    return str(int(cell)) if type(cell) is float and cell.is_integer() else str(cell)
