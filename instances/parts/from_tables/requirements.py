"""Areas and commitments from their tables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import Place
from ...tables.matching import Names, grouped
from ...tables.table import InputTable
from ..records import Area, Commitment, Equipment, EquipmentType
from ..years import plan_year
from .network import read_labels


class AreaRows(NamedTuple):
    areas: list[Area]
    records: dict[Place, int]
    """The table's record for each area, and for each of its limits and their years."""

    def cell(self, place: Place) -> tuple[int, str]:
        """The record and column that a place among the areas came from."""
        nearest = next(place[:end] for end in (4, 3, 2) if place[:end] in self.records)
        return self.records[nearest], str(place[2])


def read_areas(table: InputTable, first_year: int | None) -> AreaRows:
    """A row per area. Limits that change take a row per year, or a list in one cell."""
    years, labels = _years(table, first_year), read_labels(table)
    limits = {key: table.yearly_numbers(key) for key in ("fec_limit", "dec_limit")}
    names = table.texts("id")
    for record, (name, year) in enumerate(zip(names, years, strict=True)):
        if not name and year is None:
            table.complain(record, "id", "must not be empty")
    found = AreaRows([], {})
    offset = first_year - 1 if first_year else 0  # Turns a year back into what messages call it.
    # Every area has a row for year 1 or for all years, so two that differ in case stay apart.
    for index, (name, rows) in enumerate(grouped(names, [year or 1 for year in years]).items()):
        records = _one_per_year(table, name, rows, years, offset)
        found.records["areas", index] = rows[0]
        values = {}
        for key, column in limits.items():
            given = {years[record]: record for record in records if column[record] is not None}
            values[key] = _limit(table, key, column, given, offset)
            for year, record in given.items():
                found.records.setdefault(("areas", index, key), record)
                if year is not None:
                    found.records["areas", index, key, int(year) - 1] = record
        label = next(filter(None, (labels[record] for record in rows)), None)
        found.areas.append(Area(name, name=label, **values))
    return found


def _years(table: InputTable, first_year: int | None) -> list[Any]:
    """Counted from 1, or None in a row for all years."""
    years = table.numbers("year", optional=True, whole=True)
    for record, year in enumerate(years):
        try:
            years[record] = year if year is None else plan_year(year, None, first_year)
        except ValueError as error:
            table.complain(record, "year", str(error))
    return years


def _one_per_year(
    table: InputTable, name: str, rows: list[int], years: list[Any], offset: int
) -> list[int]:
    of_year: dict[Any, int] = {}
    for record in rows:
        year = years[record]
        if (record, "year") not in table.problems and of_year.setdefault(year, record) != record:
            when = "" if year is None else f" for year {year + offset}"
            table.complain(record, "id", f"duplicate id {name!r}{when}")
    return list(of_year.values())


def _limit(
    table: InputTable, key: str, column: list[Any], given: dict[Any, int], offset: int
) -> Any:
    """`given` has the record for each year, or for None where one holds for all years."""
    if not given:
        return None
    last = max(given.values())
    if None in given:
        if len(given) > 1:
            table.complain(last, key, "the limit is given both for all years and for one year")
        return column[given[None]]
    if missing := set(range(1, int(max(given)))) - set(given):
        table.complain(last, key, f"the area has no value for year {min(missing) + offset}")
    return [column[given[year]] for year in sorted(given)]


def read_commitments(
    table: InputTable, equipment: Sequence[Equipment], types: Sequence[EquipmentType]
) -> list[Commitment]:
    type_of = {item.id: item.type for item in equipment}
    levels = {kind.id: Names(level.name for level in kind.levels) for kind in types}
    items = map(Names(type_of).resolve, table.texts("equipment"))
    rows = zip(items, table.numbers("year", whole=True), table.texts("level"), strict=True)
    unknown = Names(())
    return [
        Commitment(item, year, levels.get(type_of.get(item, ""), unknown).resolve(level))
        for item, year, level in rows
    ]
