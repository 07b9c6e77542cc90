"""Units, as they are written in a heading or in a row below the header."""

import re
from collections.abc import Sequence
from typing import Any

from .vocabulary import fold

HOURS = ("repair_hours", "switching_hours", "dec_limit")
"""The columns and settings that hold times."""
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_NUMBER = re.compile(r"[^a-z]*\d[^a-z]*", re.IGNORECASE)
_NO_UNIT = {"", "-", "--", "–", "—"}
_ABOUT_TEXT = _NO_UNIT | {
    *("text", "texto", "string", "str", "name", "nome", "id", "code", "codigo"),
    *("unit", "units", "unidade", "unidades"),
}
_NOT_HOURS = re.compile(r"(?:.*[(\[])? ?(min|minutes?|minutos?|d|days?|dias?)\b[^()]*[)\]]?")


def are_units(over_texts: Sequence[Any], over_numbers: Sequence[Any]) -> bool:
    """Whether a row, split by what its columns hold, describes them and is no record.

    A record with a slip in a number must not pass, so no text column may hold a likely id.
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
