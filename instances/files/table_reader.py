"""An instance from a folder of CSV files or from a workbook."""

from collections.abc import Iterable
from pathlib import Path

from ..disk import require_format
from ..errors import InputError, InvalidInstance, Place, dotted, listing, notify
from ..model.instance import INSTANCE_FORMAT, Instance
from ..model.settings import Settings
from ..parts.from_tables.network import (
    mention_missing_sizes,
    read_equipment,
    read_sections,
    read_ties,
    read_types,
)
from ..parts.from_tables.requirements import AreaRows, read_areas, read_commitments
from ..parts.records import EquipmentType, Parts
from ..parts.slips import lost_levels
from ..parts.validation import part_problems, type_problems
from ..tables.grids import WORKBOOK_SUFFIXES, Grid, read_csv
from ..tables.shelf import Shelf
from ..tables.table import InputTable
from ..tables.vocabulary import OPTIONAL_TABLES, REQUIRED_TABLES, SETTINGS, TYPES, keyword
from .settings_table import SettingsTable
from .table_versions import with_format_2


def read_tables(path: Path, settings: Settings) -> Instance:
    shelf = Shelf(path)
    tables = _required_tables(shelf)
    stored, declared = _stored_settings(shelf, tables.values())
    tables = with_format_2(tables, shelf, declared, {*stored.values, *settings.overrides})
    read = _PartsRead(tables)
    messages = list(stored.problems)
    try:
        chosen = settings.over(stored.values, read.parts, path)
        instance = Instance(**read.parts._asdict(), **chosen)
    except InputError as error:
        if isinstance(error, InvalidInstance):
            problems = error.problems
        else:
            messages.append(str(error))
            problems = part_problems(read.parts)
        for place, cause in problems:
            table = tables.get(str(place[0]))
            if table is None:
                messages.append(f"{_setting_place(place, settings, stored, path)}: {cause}")
            elif len(place) == 1:
                messages.append(f"{table.source}: {cause}")
            else:
                table.complain(*read.cell(place), cause)
    if messages := messages + [text for table in tables.values() for text in table.messages()]:
        raise InputError(listing(messages))
    for slip in lost_levels(instance.types, instance.equipment):
        notify(f"{tables['types'].source}: {slip}")
    mention_missing_sizes(tables["equipment"], instance.equipment)
    return instance


def read_types_table(path: Path) -> list[EquipmentType]:
    """The types alone: from a CSV file, or from the types table of a folder or workbook."""
    if path.is_dir() or path.suffix.lower() in WORKBOOK_SUFFIXES:
        shelf = Shelf(path)
        grid = shelf.only() or shelf.require(TYPES)
    else:
        grid = read_csv(path)
    table = InputTable(grid, TYPES)
    _share_decimal_marks([table])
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
    layouts = (*REQUIRED_TABLES.values(), *OPTIONAL_TABLES.values(), SETTINGS)
    titles = [title for layout in layouts for title in layout.titles]
    return file.resolve().parent == folder.resolve() and keyword(file.stem) in titles


class _PartsRead:
    """The parts that the tables hold, and the way back from a place in them to its cell."""

    def __init__(self, tables: dict[str, InputTable]) -> None:
        _share_decimal_marks(tables.values())
        self._types = read_types(tables["types"])
        self._areas = read_areas(tables["areas"]) if "areas" in tables else AreaRows([], {})
        types, areas = self._types.types, self._areas.areas
        sections = read_sections(tables["sections"], areas)
        equipment = read_equipment(tables["equipment"], sections, types)
        ties, decided = tables.get("ties"), tables.get("commitments")
        self.parts = Parts(
            sections,
            types,
            equipment,
            areas,
            read_ties(ties, sections) if ties else (),
            read_commitments(decided, equipment, types) if decided else (),
        )

    def cell(self, place: Place) -> tuple[int, str]:
        if place[0] == "types":
            return self._types.cell(place)
        return self._areas.cell(place) if place[0] == "areas" else (int(place[1]), str(place[2]))


def _required_tables(shelf: Shelf) -> dict[str, InputTable]:
    tables, messages = {}, []
    for name, layout in REQUIRED_TABLES.items():
        try:
            tables[name] = InputTable(shelf.require(layout), layout)
        except InputError as error:
            messages.append(str(error))
    if messages:
        raise InputError(listing(messages))
    return tables


def _share_decimal_marks(tables: Iterable[InputTable]) -> None:
    together = list(tables)
    for table in together:
        table.known_marks = table.own_marks() or _marks_of(together, table.delimiter)


def _marks_of(tables: Iterable[InputTable], delimiter: str | None) -> set[str]:
    """Tables with the same delimiter were most likely saved together."""
    return set().union(*(table.own_marks() for table in tables if table.delimiter == delimiter))


def _stored_settings(
    shelf: Shelf, tables: Iterable[InputTable]
) -> tuple[SettingsTable, float | None]:
    """The settings, and the format that they state."""
    grid = shelf.find(SETTINGS) or Grid(str(shelf.path), [], None)
    stored = SettingsTable(grid, _marks_of(tables, grid.delimiter))
    if (declared := stored.values.pop("format", None)) is not None:
        require_format(declared, INSTANCE_FORMAT, grid.source)
    return stored, declared


def _setting_place(place: Place, settings: Settings, stored: SettingsTable, path: Path) -> str:
    return settings.origin(place) or stored.places.get(str(place[0]), f"{path}: {dotted(place)}")
