"""A plan as a matrix of level indices, with a row for each year and a column for each item."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..disk import read_bytes
from ..errors import InputError
from ..model.arrays import Plan
from ..model.instance import Instance
from ..model.plans import as_plan
from ..tables.values import as_text
from ..wording import counted

_NUMBERS = re.compile(r"[-+.\deE,;|\s]*")
_BEFORE_NUMBERS = re.compile(r"\A\s*plan\s|^\s*#.*", re.MULTILINE)
"""The word by which a program announces a plan, and comments as NumPy writes them."""


def rows_of_numbers(text: str) -> list[list[Any]]:
    """The rows of a text that holds nothing but numbers and separators, or else no rows."""
    text = _BEFORE_NUMBERS.sub("", text)
    if not _NUMBERS.fullmatch(text):
        return []
    return [row for line in text.splitlines() if (row := re.sub("[,;|]", " ", line).split())]


def is_matrix(instance: Instance, rows: Sequence[Sequence[Any]]) -> bool:
    """Whether the first filled row has only numbers, or is headed by the ids of the items."""
    first = next(filter(None, map(_filled, rows)), [])
    is_numbers = bool(first) and all(_NUMBERS.fullmatch(str(cell)) for cell in first)
    return is_numbers or _names_items(instance, first)


def from_rows(instance: Instance, rows: Sequence[Any], source: str) -> Plan:
    """Rows of numbers or of their texts. All years may be in one row, one after the other.

    A header that names or numbers the items is skipped, and so is a first column of years.
    """
    years, items = instance.horizon, len(instance.equipment)
    rows = list(filter(None, map(_filled, rows)))
    if len(rows) == years + 1 and (
        _names_items(instance, rows[0]) or list(map(_number, rows[0])) == list(range(items))
    ):
        has_years = all(len(row) == items + 1 for row in rows[1:])
        rows = [row[1:] if has_years else row for row in rows[1:]]
    lengths = list(map(len, rows))
    if lengths not in ([items] * years, [years * items]):
        found = counted(len(rows), "row")
        if rows:
            found += f" of {lengths[0]:,}" if len(set(lengths)) == 1 else " of unequal lengths"
        raise InputError(
            f"{source}: a matrix of level indices needs {counted(years, 'row')} (years) of "
            f"{counted(items, 'number')} (items), but this has {found}"
        )
    try:
        levels = np.array(rows, dtype=float).reshape(years, items)
    except (TypeError, ValueError, OverflowError):
        levels = np.array([_number(cell) for row in rows for cell in row]).reshape(years, items)
    if (faulty := np.flatnonzero(~(np.abs(levels) < 2**31) | (levels != levels.round()))).size:
        row, column = divmod(faulty[0], lengths[0])
        cause = f"{rows[row][column]!r:.60} is not a level index"
        raise InputError(f"{source}, row {row + 1}, column {column + 1} of the matrix: {cause}")
    try:
        return as_plan(instance, levels.astype(np.int64))
    except InputError as error:
        raise InputError(f"{source}: {error}; levels count from 0") from None


def from_npy(instance: Instance, path: Path) -> Plan:
    content = io.BytesIO(read_bytes(path))
    try:
        matrix = np.lib.format.read_array(content, allow_pickle=False)
    except (ValueError, MemoryError) as error:
        raise InputError(f"{path}: not a NumPy array of numbers: {error}") from None
    return from_rows(instance, np.atleast_2d(matrix).tolist(), str(path))


def _filled(row: Any) -> list[Any]:
    return [cell for cell in row if cell != ""] if isinstance(row, list) else [row]


def _names_items(instance: Instance, row: list[Any]) -> bool:
    ids = [item.id for item in instance.equipment]
    is_as_wide = len(row) - len(ids) in (0, 1)
    return is_as_wide and list(map(as_text, row[-len(ids) :])) == ids


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan
