"""A part of an instance from a pandas table, read like a sheet of a workbook."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...tables.grids import Grid
from ...tables.table import InputTable
from ...tables.vocabulary import OPTIONAL_TABLES, REQUIRED_TABLES
from .network import read_equipment, read_sections, read_ties, read_types
from .requirements import read_areas, read_commitments

_READERS: dict[str, Callable[[InputTable, Mapping[str, Any]], Sequence[Any]]] = {
    "areas": lambda table, _: read_areas(table).areas,
    "types": lambda table, _: read_types(table).types,
    "sections": lambda table, read: read_sections(table, read["areas"]),
    "equipment": lambda table, read: read_equipment(table, read["sections"], read["types"]),
    "ties": lambda table, read: read_ties(table, read["sections"]),
    "commitments": lambda table, read: read_commitments(table, read["equipment"], read["types"]),
}
READING_ORDER = tuple(_READERS)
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
    name: str, rows: Sequence[Mapping[str, Any]], read: Mapping[str, Any]
) -> Sequence[Any]:
    """The records of the part `name`, given the parts `read` before it."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[_cell(row.get(key)) for key in header] for row in rows]
    # The header is row -1, so that messages count rows as pandas does.
    grid = Grid(name, [header, *cells], None, first_row=-1)
    table = InputTable(grid, (REQUIRED_TABLES | OPTIONAL_TABLES)[name])
    records = _READERS[name](table, read)
    if table.problems:
        raise InputError(listing(table.messages()))
    return records


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return "" if value is None or value != value else value
