"""An instance as tables that read back exactly."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..disk import write_all
from ..errors import InputError
from ..model.instance import Instance
from ..model.settings import Settings
from ..parts.from_tables.locations import location_cells
from ..parts.records import Equipment
from ..tables.sheets import SHEET_ROWS, write_csv, write_workbook
from ..tables.vocabulary import OPTIONAL_TABLES, TYPES

Row = Sequence[Any]


def write_tables(instance: Instance, path: Path) -> None:
    tables = _format_1_tables(instance)
    if instance.format > 1:
        _add_columns(instance, tables)
    optional: dict[str, list[Row]] = {
        "areas": [("id", "year", "fec_limit", "dec_limit"), *_area_rows(instance)],
        "ties": [("from", "to"), *instance.ties],
        "commitments": [("equipment", "year", "level"), *instance.commitments],
    }
    for name in OPTIONAL_TABLES:
        # Rows left in the folder by an instance saved earlier would be read as part of this one.
        if getattr(instance, name) or (path / f"{name}.csv").exists():
            tables[name] = optional[name]
    tables = {name: _padded(rows) for name, rows in tables.items()}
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


def _format_1_tables(instance: Instance) -> dict[str, list[Row]]:
    settings: list[Row] = [("format", instance.format)]
    for key, value in Settings.stored_in(instance).items():
        settings.append((key, *value) if isinstance(value, tuple) else (key, value))
    years = (f"year {year}" for year in range(2, max(map(len, settings))))
    levels = [
        (kind.id, kind.failure_rate, kind.corrective_cost, *level)
        for kind in instance.types
        for level in kind.levels
    ]
    return {
        "settings": [("setting", "value", *years), *settings],
        "sections": [instance.sections[0]._fields, *instance.sections],
        "types": [TYPES.required, *levels],
        "equipment": [instance.equipment[0]._fields, *instance.equipment],
    }


def _add_columns(instance: Instance, tables: dict[str, list[Row]]) -> None:
    added: dict[str, list[Row]] = {
        "sections": [("area", "device"), *((s.area, s.device) for s in instance.sections)],
        "types": [
            ("repair_hours",),
            *((k.repair_hours,) for k in instance.types for _ in k.levels),
        ],
        "equipment": _item_columns(instance.equipment),
    }
    for name, rows in added.items():
        tables[name] = [(*old, *new) for old, new in zip(tables[name], rows, strict=True)]


def _item_columns(items: Sequence[Equipment]) -> list[Row]:
    rows = [(item.repair_hours, *location_cells(item.location or ())) for item in items]
    more = (f"location {number}" for number in range(2, max(map(len, rows))))
    return [("repair_hours", "location", *more), *rows]


def _area_rows(instance: Instance) -> Iterator[Row]:
    for name, *limits in instance.areas:
        if any(isinstance(limit, tuple) for limit in limits):
            for year in range(instance.horizon):
                yield name, year + 1, *(x[year] if isinstance(x, tuple) else x for x in limits)
        else:
            yield name, None, *limits


def _padded(rows: list[Row]) -> list[Row]:
    width = len(rows[0])
    return [row if len(row) == width else (*row, *[None] * (width - len(row))) for row in rows]
