"""Telling format 2's tables and columns from a user's own of the same names.

Format 1 ignored whatever it did not know, such as a column ``location`` of street names. Such
tables must go on reading as they did, while a slip in real format 2 must be an error.
"""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ..errors import InputError, notify
from ..model.settings import KEYS_OF_FORMAT_2
from ..parts.from_tables.locations import points_in
from ..tables.shelf import Shelf
from ..tables.table import InputTable
from ..tables.values import is_absent
from ..tables.vocabulary import DEVICES, OPTIONAL_TABLES, keyword

_LIKE_A_DEVICE = 0.8
"""By difflib's ratio, this lets through one wrong letter in a short word."""


def _is_time(cell: Any) -> bool:
    return re.fullmatch(r"-?[\d.,]+", str(cell)) is not None


def _is_device(cell: Any) -> bool:
    """Whether it names a device, even misspelt: the misspelling is then reported as an error."""
    return bool(difflib.get_close_matches(keyword(str(cell)), DEVICES, cutoff=_LIKE_A_DEVICE))


# For each column that format 2 added: whether a cell looks like one of ours.
ADDED_COLUMNS: dict[tuple[str, str], Callable[[Any], object]] = {
    ("sections", "area"): lambda _: False,  # It means nothing without the table of areas.
    ("sections", "device"): _is_device,
    ("types", "repair_hours"): _is_time,
    ("equipment", "repair_hours"): _is_time,
    ("equipment", "location"): points_in,
}


def with_format_2(
    tables: Mapping[str, InputTable],
    shelf: Shelf,
    declared: float | None,
    settings: Collection[str],
) -> dict[str, InputTable]:
    """`tables` and the optional ones, without what is not meant as format 2.

    `declared` is the format that the tables state, and `settings` the names of those given.
    """
    added, unreadable = _optional_tables(shelf)
    areas = added.get("areas")
    is_meant = (
        declared == 2
        or any(key in settings for key in KEYS_OF_FORMAT_2)
        or (areas is not None and ("fec_limit" in areas or "dec_limit" in areas))
        or "commitments" in added
    )
    if is_meant and unreadable:
        raise unreadable[0]
    for error in unreadable:
        notify(f"{error}; the table is ignored")
    if not is_meant:
        for name in [name for name in added if declared or name == "areas"]:
            _mention(f"{added.pop(name).source}: the table")
    for (name, column), is_ours in ADDED_COLUMNS.items():
        table = tables[name]
        if declared == 2 or column not in table or (is_meant and column != "location"):
            continue
        cells = {cell for cell in table.cells(column) if not is_absent(cell)}
        if is_meant:
            is_read = any(map(is_ours, cells))
        else:
            is_read = not declared and table.is_in_hours(column) and all(map(is_ours, cells))
        if not is_read and (cells or not table.is_in_hours(column)):
            _mention(f"{table.source}: column {table.ignore(column)!r}")
    return {**tables, **added}


def _optional_tables(shelf: Shelf) -> tuple[dict[str, InputTable], list[InputError]]:
    tables, unreadable = {}, []
    for name, layout in OPTIONAL_TABLES.items():
        try:
            grid = shelf.find(layout)
            if grid and any(map(any, grid.rows)) and (table := InputTable(grid, layout)):
                tables[name] = table
        except InputError as error:
            unreadable.append(error)
    return tables, unreadable


def _mention(what: str) -> None:
    notify(f"{what} is ignored, as in format 1; to have it read, give the setting 'format' as 2")
