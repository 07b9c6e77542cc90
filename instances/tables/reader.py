"""An instance from a folder of CSV files or from a workbook."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from ..errors import InputError, InvalidInstance, Place, dotted, listing
from ..files import require_format
from ..instance import Instance
from ..records import EquipmentType, Parts
from ..settings import Settings
from ..validation import part_problems, type_problems
from .grids import WORKBOOK_SUFFIXES, Grid, Workbook, read_csv
from .parts import NUMBER_COLUMNS, mention_likely_slips, read_equipment, read_sections, read_types
from .settings_table import SettingsTable
from .table import Table
from .vocabulary import EQUIPMENT, SECTIONS, SETTINGS, TYPES, Layout, keyword

FORMAT = 1
_LAYOUTS = {"sections": SECTIONS, "types": TYPES, "equipment": EQUIPMENT}
Shelf = Mapping[str, Callable[[], Grid]]
"""The files of a folder or the sheets of a workbook, by name, each read when called."""


def read_tables(path: Path, settings: Settings) -> Instance:
    shelf = _shelf(path)
    tables = _open_tables(shelf, path)
    stored = _stored_settings(shelf, path, tables)
    sections, types = read_sections(tables["sections"]), read_types(tables["types"])
    equipment = read_equipment(tables["equipment"], sections, types.types)
    messages = list(stored.problems)
    try:
        chosen = settings.over(stored.values, Parts(sections, types.types, equipment), path)
        instance = Instance(sections=sections, types=types.types, equipment=equipment, **chosen)
    except InputError as error:
        if isinstance(error, InvalidInstance):
            problems = error.problems
        else:
            messages.append(str(error))
            problems = part_problems(Parts(sections, types.types, equipment))
        for place, cause in problems:
            table = tables.get(str(place[0]))
            if table is None:
                messages.append(f"{_setting_place(place, settings, stored, path)}: {cause}")
            elif len(place) == 1:
                messages.append(f"{table.source}: {cause}")
            else:
                cell = types.cell(place) if place[0] == "types" else (int(place[1]), str(place[2]))
                table.complain(*cell, cause)
    if messages := messages + [text for table in tables.values() for text in table.messages()]:
        raise InputError(listing(messages))
    mention_likely_slips(tables["types"], tables["equipment"], instance)
    return instance


def read_types_table(path: Path) -> list[EquipmentType]:
    """The types alone: from a CSV file, or from the types table of a folder or workbook."""
    if path.is_dir() or path.suffix.lower() in WORKBOOK_SUFFIXES:
        shelf = _shelf(path)
        lone_sheet = next(iter(shelf.values())) if len(shelf) == 1 else None
        grid = lone_sheet() if lone_sheet else _require(shelf, TYPES, path)
    else:
        grid = read_csv(path)
    table = Table(grid, TYPES)
    table.known_marks = table.marks_in(NUMBER_COLUMNS)
    types = read_types(table)
    for place, cause in type_problems(types.types):
        if len(place) == 1:
            raise InputError(f"{table.source}: {cause}")
        table.complain(*types.cell(place), cause)
    if table.problems:
        raise InputError(listing(table.messages()))
    return types.types


def is_table_of(file: Path, folder: Path) -> bool:
    """Whether `read_tables` would take `file` for one of the folder's tables."""
    titles = [title for layout in (*_LAYOUTS.values(), SETTINGS) for title in layout.titles]
    return file.resolve().parent == folder.resolve() and keyword(file.stem) in titles


def _shelf(path: Path) -> Shelf:
    if path.is_dir():
        files = [f for f in sorted(path.glob("*")) if f.suffix.lower() in (".csv", ".tsv", ".txt")]
        return {file.name: partial(read_csv, file) for file in files if file.name[0] != "."}
    book = Workbook(path)
    return {name: partial(book.sheet, name) for name in book.names}


def _find(shelf: Shelf, layout: Layout, path: Path) -> Grid | None:
    names = [n for n in shelf if keyword(Path(n).stem if path.is_dir() else n) in layout.titles]
    # A copy such as "types (1).csv" gives way to the table itself.
    names = [name for name in names if "(" not in name] or names
    if len(names) > 1:
        raise InputError(f"{path}: {' and '.join(names)} are both the table {layout.titles[0]!r}")
    return shelf[names[0]]() if names else None


def _require(shelf: Shelf, layout: Layout, path: Path) -> Grid:
    if grid := _find(shelf, layout, path):
        return grid
    wanted = f"file {layout.titles[0]}.csv" if path.is_dir() else f"sheet {layout.titles[0]!r}"
    raise InputError(f"{path}: there is no {wanted} (found: {', '.join(shelf) or 'none'})")


def _open_tables(shelf: Shelf, path: Path) -> dict[str, Table]:
    tables, messages = {}, []
    for name, layout in _LAYOUTS.items():
        try:
            tables[name] = Table(_require(shelf, layout, path), layout)
        except InputError as error:
            messages.append(str(error))
    if messages:
        raise InputError(listing(messages))
    own = {table: table.marks_in(NUMBER_COLUMNS) for table in tables.values()}
    for table in own:
        alike = [marks for other, marks in own.items() if other.delimiter == table.delimiter]
        table.known_marks = own[table] or set().union(*alike)
    return tables


def _stored_settings(shelf: Shelf, path: Path, tables: dict[str, Table]) -> SettingsTable:
    grid = _find(shelf, SETTINGS, path) or Grid(str(path), [], None)
    alike = [table.known_marks for table in tables.values() if table.delimiter == grid.delimiter]
    stored = SettingsTable(grid, set().union(*alike))
    require_format(stored.values.pop("format", FORMAT), FORMAT, grid.source)
    return stored


def _setting_place(place: Place, settings: Settings, stored: SettingsTable, path: Path) -> str:
    return settings.origin(place) or stored.places.get(str(place[0]), f"{path}: {dotted(place)}")
