"""An instance as tables that read back exactly."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ..disk import write_all
from ..errors import InputError
from ..model.instance import Instance, parts_of
from ..model.settings import Settings
from ..parts.columns import Columns, as_columns
from ..parts.from_tables.locations import location_cells
from ..tables.sheets import SHEET_ROWS, write_csv, write_workbook
from .table_versions import ADDED_COLUMNS

Row = Sequence[Any]


def write_tables(instance: Instance, path: Path) -> None:
    tables = {"settings": _setting_rows(instance)}
    for name, columns in as_columns(parts_of(instance)).items():
        # An empty table is written only over one that an earlier instance left in the folder.
        if getattr(instance, name) or (path / f"{name}.csv").exists():
            tables[name] = _rows(instance, name, columns)
    if path.suffix.lower() != ".xlsx":
        write_all(
            partial(write_csv, path / f"{name}.csv", rows, for_spreadsheets=True)
            for name, rows in tables.items()
        )
    elif long := [name for name, rows in tables.items() if len(rows) > SHEET_ROWS]:
        raise InputError(
            f"{path}: the {long[0]} need more than the {SHEET_ROWS:,} rows of a sheet; "
            "save as .json or as a folder"
        )
    else:
        write_workbook(path, tables, exact=True)


def _setting_rows(instance: Instance) -> list[Row]:
    rows: list[Row] = [("format", instance.format)]
    for key, value in Settings.stored_in(instance).items():
        rows.append((key, *value) if isinstance(value, tuple) else (key, value))
    years = (f"year {year}" for year in range(2, max(map(len, rows))))
    return list(zip(*zip_longest(("setting", "value", *years), *rows), strict=True))


def _rows(instance: Instance, name: str, columns: Columns) -> list[Row]:
    """A table with its header, and with the columns of the instance's format."""
    if name == "areas":
        return [("id", "year", "fec_limit", "dec_limit"), *_area_rows(instance)]
    if instance.format == 1:
        columns = {key: cells for key, cells in columns.items() if (name, key) not in ADDED_COLUMNS}
    recent = {"sections": ("repair_hours", "name"), "equipment": ("age",)}
    recent["types"] = ("renews", "ageing", "age", "example_costs")
    columns = {key: cells for key, cells in columns.items() if key not in recent.get(name, ())}
    if "location" in columns:
        pieces = (location_cells(points) if points else (None,) for points in columns["location"])
        for number, cells in enumerate(zip_longest(*pieces), start=1):
            columns["location" if number == 1 else f"location {number}"] = list(cells)
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _area_rows(instance: Instance) -> Iterator[Row]:
    for name, *limits in instance.areas:
        if any(isinstance(limit, tuple) for limit in limits):
            for year in range(instance.horizon):
                yield name, year + 1, *(x[year] if isinstance(x, tuple) else x for x in limits)
        else:
            yield name, None, *limits
