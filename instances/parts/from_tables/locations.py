"""An item's location as the text of cells."""

import json
import re
from typing import Any

from ...tables.table import InputTable
from ...tables.values import is_absent
from ..records import Location

POINTS_PER_CELL = 600
"""A point takes at most 54 characters, and a workbook's cell holds 32,767."""
_WELL_KNOWN_TEXT = re.compile(r"(?:POINT|LINESTRING) ?\((.*)\)", re.IGNORECASE)


def location_cells(location: Location) -> list[str]:
    """A long line goes on in the columns ``location 2``, ``location 3`` and so on."""
    starts = range(0, len(location), POINTS_PER_CELL)
    return [json.dumps(location[start : start + POINTS_PER_CELL]) for start in starts]


def read_locations(table: InputTable) -> list[Any]:
    locations: list[Any] = [None] * len(table)
    for cells in table.continued("location"):
        for record, cell in enumerate(cells):
            if is_absent(cell):
                continue
            if (points := points_in(cell)) is None:
                cause = "must be a list of [longitude, latitude] pairs, such as [[-52.01, -28.07]]"
                table.complain(record, "location", cause)
            else:
                locations[record] = (locations[record] or []) + points
    return locations


def points_in(cell: Any) -> list[Any] | None:
    """From a list as in JSON or Python, or from a GIS's ``POINT`` or ``LINESTRING``."""
    if isinstance(cell, str):
        try:
            if shape := _WELL_KNOWN_TEXT.fullmatch(cell):
                return [list(map(float, point.split())) for point in shape[1].split(",")]
            text = cell.replace("(", "[").replace(")", "]")
            cell = json.loads(re.sub(r",\s*]", "]", text))
        except (ValueError, RecursionError):
            return None
    return list(cell) if isinstance(cell, list | tuple) else None
