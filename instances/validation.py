"""The rules that every instance obeys, whatever it was read from."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .errors import MOST_PROBLEMS_SHOWN, Place, Problem, suggestion
from .limits import MAX_HORIZON, MAX_LEVELS, MAX_MULTIPLIER, MAX_NUMBER, size_problem
from .records import Equipment, EquipmentType, Parts, Section
from .tree import cycles

Problems = Iterator[Problem]
MAX_NAME_LENGTH = 255
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def find_problems(parts: Parts, settings: Mapping[str, Any]) -> list[Problem]:
    problems = list(_settings(settings))
    horizon = 1 if any(place == ("horizon",) for place, _ in problems) else settings["horizon"]
    if cause := size_problem(len(parts.equipment), horizon):
        return [*problems, Problem(("equipment",), cause)]
    return problems + network_problems(*parts)


def network_problems(
    sections: Sequence[Section], types: Sequence[EquipmentType], equipment: Sequence[Equipment]
) -> list[Problem]:
    return [*_sections(sections), *type_problems(types), *_equipment(equipment, sections, types)]


def is_per_year(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) == 1


def number_problem(value: Any, most: float = MAX_NUMBER, *, whole: bool = False) -> str | None:
    """Why `value` is not a finite number from 0 to `most`, if it is not."""
    is_number = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    if not is_number:
        return f"must be a number, not {value!r}"
    if value != value or value in (math.inf, -math.inf):
        return f"must be a finite number, not {value}"
    if value < 0:
        return f"must not be negative, but is {value}"
    if value > most:
        return f"{value} is over the limit of {most:g}"
    if whole and value % 1:
        return f"must be a whole number, not {value}"
    return None


def name_problem(name: Any) -> str | None:
    if not isinstance(name, str):
        return f"must be text, not {name!r}"
    if not name.strip():
        return "must not be empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"is over the limit of {MAX_NAME_LENGTH} characters"
    if name != name.strip() or _UNPRINTABLE.search(name):
        return f"{name!r} holds a control character or starts or ends with a space"
    return None


def _number(value: Any, place: Place, most: float = MAX_NUMBER, whole: bool = False) -> Problems:
    if cause := number_problem(value, most, whole=whole):
        yield Problem(place, cause)


def _settings(settings: Mapping[str, Any]) -> Problems:
    if cause := name_problem(settings["name"]):
        yield Problem(("name",), cause)
    horizon_cause = number_problem(settings["horizon"], MAX_HORIZON, whole=True)
    if horizon_cause or settings["horizon"] == 0:
        yield Problem(("horizon",), horizon_cause or "must be at least 1 year")
    if cause := number_problem(settings["interest_rate"], 1):
        yield Problem(("interest_rate",), cause + "; ten percent is 0.10" * ("limit" in cause))
    if (discounting := settings["discounting"]) not in ("start", "end"):
        yield Problem(("discounting",), f"must be 'start' or 'end', not {discounting!r}")
    yearly: dict[str, Any] = {"fec_limit": settings["fec_limit"], "budget": settings["budget"]}
    for key, value in yearly.items():
        if is_per_year(value):
            if not horizon_cause and len(value) != settings["horizon"]:
                cause = f"has {len(value)} values, but the horizon is {settings['horizon']:g} years"
                yield Problem((key,), cause)
            for year, entry in enumerate(value):
                yield from _number(entry, (key, year))
        elif value is not None or key == "fec_limit":
            yield from _number(value, (key,))


def _names(names: Sequence[Any], table: Place, key: str) -> Problems:
    if not names:
        yield Problem(table, "needs at least one entry")
    seen = set()
    for index, name in enumerate(names):
        if cause := name_problem(name):
            yield Problem((*table, index, key), cause)
        elif name in seen:
            yield Problem((*table, index, key), f"duplicate {key} {name!r}")
        else:
            seen.add(name)


def _references(
    names: Sequence[str | None], known: Collection[str | None], table: str, key: str
) -> Problems:
    noun = "parent section" if key == "parent" else key
    unknown = [(index, name) for index, name in enumerate(names) if name not in known]
    for count, (index, name) in enumerate(unknown):
        hint = suggestion(str(name), filter(None, known)) if count < MOST_PROBLEMS_SHOWN else ""
        cause = "must not be empty" if name == "" else f"unknown {noun} {name!r}{hint}"
        yield Problem((table, index, key), cause)


def _sections(sections: Sequence[Section]) -> Problems:
    yield from _names([section.id for section in sections], ("sections",), "id")
    position: dict[str | None, int] = {s.id: index for index, s in enumerate(sections)}
    yield from _references([s.parent for s in sections], {None: 0} | position, "sections", "parent")
    for index, section in enumerate(sections):
        yield from _number(section.customers, ("sections", index, "customers"), whole=True)
        yield from _number(section.base_rate, ("sections", index, "base_rate"))
    for cycle in cycles(sections):
        chain = " -> ".join([*cycle[:10], *["..."] * (len(cycle) > 10), cycle[0]])
        yield Problem(("sections", position[cycle[0]], "parent"), f"parents form a cycle: {chain}")
    if sections and not any(section.customers for section in sections):
        yield Problem(("sections",), "the network has no customers, so FEC is undefined")


def type_problems(types: Sequence[EquipmentType]) -> Problems:
    yield from _names([kind.id for kind in types], ("types",), "id")
    for index, kind in enumerate(types):
        yield from _number(kind.failure_rate, ("types", index, "failure_rate"))
        yield from _number(kind.corrective_cost, ("types", index, "corrective_cost"))
        levels = ("types", index, "levels")
        if len(kind.levels) > MAX_LEVELS:
            yield Problem(levels, f"{len(kind.levels)} levels is over the limit of {MAX_LEVELS}")
        yield from _names([level.name for level in kind.levels], levels, "name")
        for position, level in enumerate(kind.levels):
            yield from _number(level.cost, (*levels, position, "cost"))
            yield from _number(level.multiplier, (*levels, position, "multiplier"), MAX_MULTIPLIER)


def _equipment(
    items: Sequence[Equipment], sections: Sequence[Section], types: Sequence[EquipmentType]
) -> Problems:
    yield from _names([item.id for item in items], ("equipment",), "id")
    section_ids = dict.fromkeys(section.id for section in sections)
    type_ids = dict.fromkeys(kind.id for kind in types)
    yield from _references([item.section for item in items], section_ids, "equipment", "section")
    yield from _references([item.type for item in items], type_ids, "equipment", "type")
    for index, item in enumerate(items):
        if cause := number_problem(item.size):
            yield Problem(("equipment", index, "size"), cause)
        if item.failure_rate is not None and (cause := number_problem(item.failure_rate)):
            yield Problem(("equipment", index, "failure_rate"), cause)
