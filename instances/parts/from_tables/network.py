"""Sections, ties and equipment from their tables."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from ...errors import InputError, notify
from ...tables.matching import Names
from ...tables.table import InputTable
from ...tables.values import ABSENT, is_absent
from ...tables.vocabulary import DEVICES, keyword
from ..records import PROTECTIVE, Area, Equipment, EquipmentType, Section, Tie
from ..tree import areas_of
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
    kinds, hours = map(meaning.__getitem__, devices), table.numbers("repair_hours", optional=True)
    columns = ids, parents, customers, rates, in_area, kinds, hours, read_labels(table)
    return _without_repeated_areas(table, list(map(Section, *columns)))


def _without_repeated_areas(table: InputTable, sections: list[Section]) -> list[Section]:
    """Only a head names its feeder's area, but a table may repeat that on every row."""
    below = [at for at, s in enumerate(sections) if s.area is not None and s.parent is not None]
    of_feeder = areas_of(sections) if below else []
    for at in below:
        if sections[at].area != of_feeder[at]:
            of_head = "names none" if of_feeder[at] is None else f"is in {of_feeder[at]!r}"
            cause = f"a whole feeder lies in one area, and the head of this one {of_head}"
            table.complain(at, "area", cause)
        sections[at] = sections[at]._replace(area=None)
    return sections


def read_labels(table: InputTable) -> list[str | None]:
    return [
        None if is_absent(text) else " ".join(text.splitlines()) for text in table.texts("name")
    ]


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
            table.numbers("age", optional=True, whole=True),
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
