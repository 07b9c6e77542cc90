"""Sections, ties, types and equipment from their tables."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ...errors import InputError, Place, notify
from ...tables.matching import Names, grouped
from ...tables.table import InputTable
from ...tables.values import ABSENT, is_absent
from ...tables.vocabulary import DEVICES, fold, keyword
from ..records import PROTECTIVE, Area, Equipment, EquipmentType, Level, Section, Tie
from .locations import read_locations

_NO_PARENT = ABSENT | {"-1"}  # The thesis's tables mark the root with -1.
_OUTSIDE = _NO_PARENT | {"outside", "external", "externa", "externo"}


def read_sections(table: InputTable, areas: Sequence[Area]) -> list[Section]:
    ids = table.texts("id")
    parents = _references(table.texts("parent"), Names(ids), _NO_PARENT)
    rates = [rate or 0.0 for rate in table.numbers("base_rate", optional=True)]
    customers = _connected_customers(table, ids, parents)
    in_area = _references(table.texts("area"), Names(area.id for area in areas), ABSENT)
    devices = table.texts("device")
    meaning = {x: PROTECTIVE if is_absent(x) else DEVICES.get(keyword(x), x) for x in set(devices)}
    return list(
        map(Section, ids, parents, customers, rates, in_area, map(meaning.__getitem__, devices))
    )


def read_ties(table: InputTable, sections: Sequence[Section]) -> list[Tie]:
    names = Names(section.id for section in sections)
    starts, ends = (_references(table.texts(end), names, _OUTSIDE) for end in ("from", "to"))
    return list(map(Tie, starts, ends))


def _references(texts: list[str], names: Names, nothing: Collection[str]) -> list[Any]:
    """None for a word that means `nothing`, unless something is really called so."""
    meaning = {
        text: None if text.lower() in nothing and text not in names else names.resolve(text)
        for text in set(texts)
    }
    return [meaning[text] for text in texts]


def _connected_customers(table: InputTable, ids: list[str], parents: list[str | None]) -> list[int]:
    if "cumulative_customers" not in table:
        if "customers" not in table:
            raise InputError(
                f"{table.source}: needs a column 'customers' or 'cumulative_customers'"
            )
        return table.numbers("customers", whole=True)
    totals = table.numbers("cumulative_customers", whole=True)
    below: dict[str | None, float] = defaultdict(float)
    for parent, total in zip(parents, totals, strict=True):
        below[parent] += total
    own = [total - below[name] for name, total in zip(ids, totals, strict=True)]
    stated = table.numbers("customers", whole=True) if "customers" in table else own
    for record, count in enumerate(own):
        if count < 0:
            cause = f"{totals[record]:g} is less than the {below[ids[record]]:g} below the section"
            table.complain(record, "cumulative_customers", cause)
        elif count != stated[record]:
            table.complain(record, "customers", f"the cumulative column implies {count:g}")
    return [max(count, 0) for count in own]


class Types(NamedTuple):
    types: list[EquipmentType]
    records: list[list[int]]
    """Per type: the table's record for each of its levels."""

    def cell(self, place: Place) -> tuple[int, str]:
        """The record and column that a place among the types came from."""
        records, key = self.records[int(place[1])], str(place[-1])
        column = {"id": "type", "name": "level", "levels": "level"}.get(key, key)
        return records[int(place[3]) if len(place) > 3 else 0], column


def read_types(table: InputTable) -> Types:
    """A row per level. What a type's levels share may be left empty after its first."""
    keys = ("failure_rate", "corrective_cost", "repair_hours")
    shared = {key: table.numbers(key, optional=True) for key in keys}
    names = [
        "" if rate is None and is_absent(name) else name
        for name, rate in zip(table.texts("type"), shared["failure_rate"], strict=True)
    ]
    levels = list(
        map(Level, table.texts("level"), table.numbers("cost"), table.numbers("multiplier"))
    )
    records = grouped(names, [fold(level.name) for level in levels])
    types = []
    for name, rows in records.items():
        values: list[Any] = []
        for key, column in shared.items():
            given = [row for row in rows if column[row] is not None]
            if not given and key != "repair_hours":
                table.complain(rows[0], key, "the cell is empty")
            for row in given[1:]:
                if column[row] != column[given[0]] and (given[0], key) not in table.problems:
                    cause = f"type {name!r} has {column[given[0]]:g} in an earlier row"
                    table.complain(row, key, cause)
            values.append(column[given[0]] if given else None)
        rate, cost, hours = values
        own_levels = [levels[row] for row in rows]
        types.append(EquipmentType(name, rate or 0.0, cost or 0.0, own_levels, hours))
    return Types(types, list(records.values()))


def read_equipment(
    table: InputTable, sections: Sequence[Section], types: Sequence[EquipmentType]
) -> list[Equipment]:
    section_names, type_names = Names(s.id for s in sections), Names(k.id for k in types)
    return list(
        map(
            Equipment,
            table.texts("id"),
            map(section_names.resolve, table.texts("section")),
            map(type_names.resolve, table.texts("type")),
            [1.0 if size is None else size for size in table.numbers("size", optional=True)],
            table.numbers("failure_rate", optional=True),
            table.numbers("repair_hours", optional=True),
            read_locations(table),
        )
    )


def mention_missing_sizes(equipment: InputTable, items: Sequence[Equipment]) -> None:
    measured = {item.type for item in items if item.size % 1}
    rows = enumerate(zip(items, equipment.cells("size"), strict=True))
    unsized = [record for record, (item, cell) in rows if item.type in measured and is_absent(cell)]
    if unsized:
        notify(
            f"{equipment.place(unsized[0], 'size')}: no size, though others of its type have one; "
            f"it counts as 1 (rows like this: {len(unsized):,})"
        )
