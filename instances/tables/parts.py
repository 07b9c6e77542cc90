"""Sections, types and equipment from their tables."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import MOST_PROBLEMS_SHOWN, InputError, Place, notify, suggestion
from ..instance import Instance
from ..records import Equipment, EquipmentType, Level, Section
from .matching import Names
from .table import ABSENT, Table
from .vocabulary import fold

NUMBER_COLUMNS = ("base_rate", "failure_rate", "corrective_cost", "cost", "multiplier", "size")
_NO_PARENT = ABSENT | {"-1"}  # The thesis's tables mark the root with -1.


def read_sections(table: Table) -> list[Section]:
    ids = table.texts("id")
    names = Names(ids)
    parents = [
        None if name not in names and name.lower() in _NO_PARENT else names.resolve(name)
        for name in table.texts("parent")
    ]
    rates = [rate or 0.0 for rate in table.numbers("base_rate", optional=True)]
    customers = _connected_customers(table, ids, parents)
    return list(map(Section, ids, parents, customers, rates))


def _connected_customers(table: Table, ids: list[str], parents: list[str | None]) -> list[int]:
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


def read_types(table: Table) -> Types:
    """A row per level. Type, rate and corrective cost may be left empty after a type's first."""
    shared = {key: table.numbers(key, optional=True) for key in ("failure_rate", "corrective_cost")}
    levels = list(
        map(Level, table.texts("level"), table.numbers("cost"), table.numbers("multiplier"))
    )
    records = _records_by_type(table.texts("type"), [level.name for level in levels])
    types = []
    for name, rows in records.items():
        values = []
        for key, column in shared.items():
            given = [row for row in rows if column[row] is not None]
            if not given:
                table.complain(rows[0], key, "the cell is empty")
            for row in given[1:]:
                if column[row] != column[given[0]] and (given[0], key) not in table.problems:
                    cause = f"type {name!r} has {column[given[0]]:g} in an earlier row"
                    table.complain(row, key, cause)
            values.append(column[given[0]] if given else 0.0)
        types.append(EquipmentType(name, values[0], values[1], [levels[row] for row in rows]))
    return Types(types, list(records.values()))


def _records_by_type(names: list[str], levels: list[str]) -> dict[str, list[int]]:
    exact: dict[str, list[int]] = defaultdict(list)
    name = ""
    for record, written in enumerate(names):
        name = written or name
        exact[name].append(record)
    # "Cable" and "cable" are one type typed in two ways, unless each has the same level.
    records: dict[str, list[int]] = {}
    first_spelling: dict[str, str] = {}
    for name, rows in exact.items():
        first = first_spelling.setdefault(fold(name), name)
        taken = {fold(levels[row]) for row in records.get(first, ())}
        owner = name if any(fold(levels[row]) in taken for row in rows) else first
        records[owner] = sorted(records.get(owner, []) + rows)
    return records


def read_equipment(
    table: Table, sections: Sequence[Section], types: Sequence[EquipmentType]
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
        )
    )


def mention_likely_slips(types: Table, equipment: Table, instance: Instance) -> None:
    """Two things that are valid, yet more often than not a mistake."""
    used = {item.type for item in instance.equipment}
    lone = [kind.id for kind in instance.types if kind.id not in used and len(kind.levels) == 1]
    for name in lone[:MOST_PROBLEMS_SHOWN]:
        if hint := suggestion(name, sorted(used)):
            notify(f"{types.source}: type {name!r} has one level and no equipment{hint}")
    measured = {item.type for item in instance.equipment if item.size % 1}
    unsized = [
        record
        for record, (item, cell) in enumerate(
            zip(instance.equipment, equipment.cells("size"), strict=True)
        )
        if item.type in measured and type(cell) is str and cell.lower() in ABSENT
    ]
    if unsized:
        notify(
            f"{equipment.place(unsized[0], 'size')}: no size, though others of its type have one; "
            f"it counts as 1 (rows like this: {len(unsized):,})"
        )
