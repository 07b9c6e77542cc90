"""An instance as tables that read back exactly."""

from pathlib import Path
from typing import Any

from ..instance import Instance
from ..settings import Settings
from .reader import FORMAT
from .sheets import Rows, write_csv, write_workbook
from .vocabulary import TYPES


def write_tables(instance: Instance, path: Path) -> None:
    settings: list[tuple[Any, ...]] = [("format", FORMAT)]
    for key, value in Settings.stored_in(instance).items():
        settings.append((key, *value) if isinstance(value, tuple) else (key, value))
    width = max(map(len, settings))
    header = ("setting", "value", *(f"year {year}" for year in range(2, width)))
    levels = [
        (kind.id, kind.failure_rate, kind.corrective_cost, *level)
        for kind in instance.types
        for level in kind.levels
    ]
    tables: dict[str, Rows] = {
        "settings": [header, *(row + (None,) * (width - len(row)) for row in settings)],
        "sections": [instance.sections[0]._fields, *instance.sections],
        "types": [TYPES.required, *levels],
        "equipment": [instance.equipment[0]._fields, *instance.equipment],
    }
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, tables, exact=True)
    else:
        for name, rows in tables.items():
            write_csv(path / f"{name}.csv", rows, for_spreadsheets=True)
