"""The rules for what a plan must meet: limits, areas and commitments."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ...errors import Flaw
from ...maxima import MAX_HORIZON
from ..records import Parts
from ..tree import areas_of
from .values import Problems, bad_names, bad_references, bad_yearly, number_problem

LIMITS = ("fec_limit", "dec_limit", "budget")


def limit_problems(parts: Parts, settings: Mapping[str, Any], horizon: int | None) -> Problems:
    for key in LIMITS:
        yield from bad_yearly(settings[key], (key,), horizon)
    if not has_limit(parts, settings):
        yield Flaw(("fec_limit",), "is needed where no other limit is given")
    dec_limits = [settings["dec_limit"], *(area.dec_limit for area in parts.areas)]
    if any(limit is not None for limit in dec_limits):
        yield from _missing_repair_times(parts, settings)


def has_limit(parts: Parts, settings: Mapping[str, Any]) -> bool:
    of_areas = [limit for area in parts.areas for limit in (area.fec_limit, area.dec_limit)]
    return any(limit is not None for limit in (*map(settings.get, LIMITS), *of_areas))


def _missing_repair_times(parts: Parts, settings: Mapping[str, Any]) -> Problems:
    if settings["repair_hours"] is not None:
        return
    need = "a DEC limit needs a repair time for every failure"
    of_types = [kind.repair_hours for kind in parts.types]
    if all(hours is None for hours in (*of_types, *(e.repair_hours for e in parts.equipment))):
        yield Flaw(("repair_hours",), f"{need}; set it here, or on each type")
        return
    untimed = {item.type: item.id for item in parts.equipment[::-1] if item.repair_hours is None}
    for index, kind in enumerate(parts.types):
        if kind.repair_hours is None and kind.id in untimed:
            cause = f"{need}, and item {untimed[kind.id]!r} has none of its own"
            yield Flaw(("types", index, "repair_hours"), cause)
    if section := next((section for section in parts.sections if section.base_rate), None):
        yield Flaw(("repair_hours",), f"{need}, and section {section.id!r} has a base rate")


def area_problems(parts: Parts, horizon: int | None) -> Problems:
    ids = [area.id for area in parts.areas]
    if ids:
        yield from bad_names(ids, ("areas",), "id")
    for index, area in enumerate(parts.areas):
        yield from bad_yearly(area.fec_limit, ("areas", index, "fec_limit"), horizon)
        yield from bad_yearly(area.dec_limit, ("areas", index, "dec_limit"), horizon)
    of_heads = [section.area if section.parent is None else None for section in parts.sections]
    yield from bad_references(of_heads, dict.fromkeys([None, *ids]), "sections", "area")
    for index, section in enumerate(parts.sections):
        if section.area is not None and section.parent is not None:
            cause = f"only a feeder's head names an area; this lies below {section.parent!r}"
            yield Flaw(("sections", index, "area"), cause)


def empty_areas(parts: Parts) -> Problems:
    """Areas without customers. The sections and areas must have passed the other rules."""
    customers: Counter[str | None] = Counter()
    for section, area in zip(parts.sections, areas_of(parts.sections), strict=True):
        customers[area] += section.customers
    for index, (name, _, _) in enumerate(parts.areas):
        if not customers[name]:
            why = "so its indices are undefined" if name in customers else "as no head names it"
            yield Flaw(("areas", index, "id"), f"area {name!r} has no customers, {why}")


def commitment_problems(parts: Parts, horizon: int | None) -> Problems:
    type_of: dict[str | None, str] = {item.id: item.type for item in parts.equipment}
    levels = {kind.id: [level.name for level in kind.levels] for kind in parts.types}
    items = [commitment.equipment for commitment in parts.commitments]
    yield from bad_references(items, type_of, "commitments", "equipment")
    years = range(1, (horizon or MAX_HORIZON) + 1)
    decided: dict[tuple[str, int], str] = {}
    for index, (item, year, level) in enumerate(parts.commitments):
        names = levels.get(type_of.get(item, ""))
        if cause := number_problem(year, whole=True):
            yield Flaw(("commitments", index, "year"), cause)
        elif year not in years:
            cause = f"year {year:g} is past the horizon of {years[-1]} years"
            yield Flaw(("commitments", index, "year"), cause if year else "years count from 1")
        elif names and level not in names:
            known = ", ".join(map(str, names))
            cause = f"type {type_of[item]!r} has no level {level!r}; it has {known}"
            yield Flaw(("commitments", index, "level"), cause)
        elif (earlier := decided.setdefault((item, year), level)) != level:
            cause = f"{item!r} is committed to both {earlier!r} and {level!r} in year {year:g}"
            yield Flaw(("commitments", index, "level"), cause)
