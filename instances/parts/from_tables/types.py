"""Types from their table, with their ageing curves from a column of it or from another table."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, Place, suggestion
from ...maxima import MAX_CURVE_LENGTH
from ...tables.matching import Names, grouped
from ...tables.table import InputTable
from ...tables.values import is_absent
from ...tables.vocabulary import fold, keyword
from ...wording import abridged
from ..records import ALL, EquipmentType, Level
from ..validation import fall_cause, number_problem

WORDS_FOR_ALL = dict.fromkeys(("all", "tudo", "todos", "todo"), ALL)
YES_OR_NO = dict.fromkeys(("yes", "true", "1", "x", "sim", "verdadeiro"), True) | dict.fromkeys(
    ("no", "false", "0", "nao", "falso"), False
)
_REQUIRED = ("failure_rate", "corrective_cost")


class Types(NamedTuple):
    types: list[EquipmentType]
    records: list[list[int]]
    """Per type: the table's record for each of its levels."""

    def cell(self, place: Place) -> tuple[int, str]:
        """The record and column that a place among the types came from."""
        records, is_level = self.records[int(place[1])], place[2] == "levels" and len(place) > 3
        key = str(place[4] if is_level else place[2])
        column = {"id": "type", "name": "level", "levels": "level"}.get(key, key)
        return records[int(place[3]) if is_level else 0], column


def read_types(table: InputTable, curves: InputTable | None = None) -> Types:
    """A row per level. What a type's levels share may be left empty after its first."""
    if "multiplier" not in table and "ageing" not in table and curves is None:
        raise InputError(
            f"{table.source}: the header lacks the column 'multiplier', and there is no column or "
            "table 'ageing' in its place"
        )
    shared = {key: table.numbers(key, optional=True) for key in (*_REQUIRED, "repair_hours", "age")}
    shared["ageing"] = [
        [curve] if isinstance(curve, int | float) else curve
        for curve in table.yearly_numbers("ageing")
    ]
    shared["example_costs"] = _flags(table, "example_costs")
    names = [
        "" if rate is None and is_absent(name) else name
        for name, rate in zip(table.texts("type"), shared["failure_rate"], strict=True)
    ]
    levels = list(
        map(
            Level,
            table.texts("level"),
            table.numbers("cost"),
            table.numbers("multiplier", optional=True),
            table.numbers_or("renews", WORDS_FOR_ALL),
        )
    )
    records = grouped(names, [fold(level.name) for level in levels])
    types = []
    for name, rows in records.items():
        values = {key: shared_value(table, key, shared[key], name, rows) for key in shared}
        for key in _REQUIRED:
            if values[key] is None:
                table.complain(rows[0], key, "the cell is empty")
                values[key] = 0.0
        types.append(EquipmentType(name, levels=[levels[row] for row in rows], **values))
    return Types(_with_curves(types, curves) if curves else types, list(records.values()))


def shared_value(table: InputTable, key: str, column: list[Any], name: str, rows: list[int]) -> Any:
    """What the `rows` of the type `name` agree on in a column, or None where all are empty."""
    given = [row for row in rows if column[row] is not None]
    if not given:
        return None
    first = column[given[0]]
    for row in given[1:]:
        if column[row] != first and (given[0], key) not in table.problems:
            shown = f"{first:g}" if isinstance(first, float) else "another value"
            table.complain(row, key, f"type {name!r} has {shown} in an earlier row")
    return first


def _flags(table: InputTable, column: str) -> list[bool | None]:
    flags = []
    for record, text in enumerate(table.texts(column)):
        flags.append(YES_OR_NO.get(keyword(text)))
        if flags[-1] is None and not is_absent(text):
            table.complain(record, column, f"must be yes or no, not {text!r}")
    return flags


def rows_by_type(table: InputTable, known: Collection[str]) -> dict[str, list[int]]:
    """The records of each of the `known` types. An empty type is that of the row above."""
    names, rows, name = Names(known), dict[str, list[int]](), ""
    for record, text in enumerate(table.texts("type")):
        name = name if is_absent(text) and text not in known else names.resolve(text)
        rows.setdefault(name, []).append(record)
    for name in rows.keys() - known:
        hint = suggestion(name, known) or f"; the types are {abridged(list(known)) or 'none'}"
        table.complain(rows.pop(name)[0], "type", f"unknown type {name!r}{hint}")
    return rows


def _with_curves(types: Sequence[EquipmentType], table: InputTable) -> list[EquipmentType]:
    """`table` has a row for each type and age."""
    by_id = {kind.id: kind for kind in types}
    ages, factors = table.numbers("age", whole=True), table.numbers("factor", optional=True)
    for name, records in rows_by_type(table, by_id).items():
        if by_id[name].ageing is not None:
            table.complain(records[0], "type", f"type {name!r} has a curve in its own row too")
        given = [row for row in records if factors[row] is not None]
        points = sorted(_Point(ages[row], factors[row], row) for row in given)
        if not points:
            table.complain(records[0], "factor", f"the curve of type {name!r} is empty")
        for row in records if points else ():
            if not points[0].age <= ages[row] <= points[-1].age:
                cause = "the cell is empty, and only a gap between two factors can be filled"
                table.complain(row, "factor", cause)
        # A flat curve stands in for a faulty one, so that the type is not also said to lack one.
        curve = _filled(points) if points and _are_sound(table, points) else [1.0]
        by_id[name] = by_id[name]._replace(ageing=curve)
    return list(by_id.values())


class _Point(NamedTuple):
    age: float
    factor: float
    record: int


def _are_sound(table: InputTable, points: list[_Point]) -> bool:
    """Whether these points, in the order of their ages, make a curve. If not, the table is told."""
    for age, factor, record in points:
        if cause := number_problem(age, whole=True):
            table.complain(record, "age", cause)
        elif age >= MAX_CURVE_LENGTH:
            cause = f"a curve of {age + 1:,.0f} ages is over the limit of {MAX_CURVE_LENGTH}"
            table.complain(record, "age", cause)
        if cause := number_problem(factor):
            table.complain(record, "factor", cause)

    def is_faulty() -> bool:
        return any((p.record, key) in table.problems for p in points for key in ("age", "factor"))

    for before, (age, factor, record) in () if is_faulty() else pairwise(points):
        if age == before.age and factor != before.factor:
            table.complain(
                record, "age", f"another row gives age {age:g} the factor {before.factor}"
            )
        elif factor < before.factor:
            table.complain(record, "factor", fall_cause(before.age, before.factor, age, factor))
        elif age > before.age + 1 and before.factor == 0 < factor:
            cause = (
                f"no geometric growth leads here from 0; give a factor for age {before.age + 1:g}"
            )
            table.complain(record, "factor", cause)
    return not is_faulty()


def _filled(points: list[_Point]) -> list[float]:
    """The factor of every age. It is flat before the first point, and geometric between two."""
    curve = [points[0].factor] * (int(points[0].age) + 1)
    for start, end in pairwise(points):
        steps = int(end.age - start.age)
        if steps > 1 and end.factor > start.factor:
            between = np.geomspace(start.factor, end.factor, steps + 1)[1:]
            # Rounding must not make the curve fall.
            curve += np.maximum.accumulate(between.clip(start.factor, end.factor)).tolist()
        else:
            curve += [end.factor] * steps
    return curve
