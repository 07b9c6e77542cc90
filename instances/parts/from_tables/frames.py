"""A part of an instance from a pandas table, read like a sheet of a workbook."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, listing, notify
from ...tables.grids import Grid
from ...tables.table import InputTable
from ...tables.vocabulary import OPTIONAL_TABLES, REQUIRED_TABLES
from .network import read_equipment, read_sections, read_ties
from .own_columns import has_curves, looks_like_ours
from .requirements import read_areas, read_commitments
from .types import read_types

READING_ORDER = ("areas", "types", "sections", "equipment", "ties", "commitments")
"""Each part refers only to those before it."""


def is_frame(value: Any) -> bool:
    """Told without importing pandas, which is slow to load."""
    return hasattr(value, "columns") and hasattr(value, "reset_index")


def rows_of(frame: Any) -> list[dict[str, Any]]:
    """With None for a missing value, and a named index as one more column."""
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    names, cells = list(map(str, frame.columns)), frame.astype(object).where(frame.notna(), None)
    return [dict(zip(names, row, strict=True)) for row in cells.to_numpy().tolist()]


def read_rows(
    name: str, rows: Sequence[Mapping[str, Any]], read: Mapping[str, Any], first_year: int | None
) -> Sequence[Any]:
    """The records of the part `name`, given the parts `read` before it."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[_cell(row.get(key)) for key in header] for row in rows]
    # The header is row -1, so that messages count rows as pandas does.
    grid = Grid(name, [header, *cells], None, first_row=-1)
    layout = (REQUIRED_TABLES | OPTIONAL_TABLES)[name]
    table = InputTable(grid, layout)
    curved = any(kind.ageing is not None for kind in read.get("types", ()))
    if not (has_curves(table) if name == "types" else curved):
        for column in layout.recent:
            if column in table and not looks_like_ours(table, column):
                notify(
                    f"{name}: column {table.ignore(column)!r} is taken for your own, and ignored"
                )
    readers: dict[str, Callable[[], Sequence[Any]]] = {
        "areas": lambda: read_areas(table, first_year).areas,
        "types": lambda: read_types(table).types,
        "sections": lambda: read_sections(table, read["areas"]),
        "equipment": lambda: read_equipment(table, read["sections"], read["types"]),
        "ties": lambda: read_ties(table, read["sections"]),
        "commitments": lambda: read_commitments(table, read["equipment"], read["types"]),
    }
    records = readers[name]()
    table.mention_unread_numbers()
    if messages := table.messages():
        raise InputError(listing(messages))
    return records


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return "" if value is None or value != value else value
