"""One spelling per value, so that equal problems compare equal and share a digest."""

from collections.abc import Mapping
from types import NoneType
from typing import Any

from ..parts.records import (
    ALL,
    Area,
    Commitment,
    Equipment,
    EquipmentType,
    Level,
    Parts,
    Section,
    Tie,
    Yearly,
)
from ..parts.validation import is_per_year, points_of
from ..parts.years import plan_year

_FLOAT_OR_NONE, _INT_OR_NONE = (float, NoneType), (int, NoneType)
_ZERO_BY_DEFAULT = ("interruption_cost", "hour_cost", "yearly_spread")


def canonical_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "horizon": int(settings["horizon"]),
        "interest_rate": float(settings["interest_rate"]),
        "repair_hours": _number(settings["repair_hours"]),
        "switching_hours": float(settings["switching_hours"]),
        "first_year": _whole(settings["first_year"]),
        **{key: float(settings[key] or 0) for key in _ZERO_BY_DEFAULT},
        **{key: _yearly(settings[key]) for key in ("fec_limit", "dec_limit", "budget")},
    }


def canonical_parts(parts: Parts, first_year: int | None) -> Parts:
    return Parts(
        tuple(map(_section, parts.sections)),
        tuple(map(_type, parts.types)),
        tuple(map(_item, parts.equipment)),
        tuple(Area(a.id, _yearly(a.fec_limit), _yearly(a.dec_limit), a.name) for a in parts.areas),
        tuple(Tie(*tie[::-1]) if tie.start is None else tie for tie in parts.ties),
        tuple(dict.fromkeys(_commitment(entry, first_year) for entry in parts.commitments)),
    )


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _whole(value: Any) -> int | None:
    return None if value is None else int(value)


def _yearly(value: Any) -> Yearly | None:
    if not is_per_year(value):
        return _number(value)
    values = tuple(map(float, value))
    return values[0] if len(set(values)) == 1 else values


def _section(section: Section) -> Section:
    name, parent, customers, rate = section
    hours = section.repair_hours
    if type(customers) is int and type(rate) is float and type(hours) in _FLOAT_OR_NONE:
        return section
    area, device, label = section.area, section.device, section.name
    return Section(name, parent, int(customers), float(rate), area, device, _number(hours), label)


def _type(kind: EquipmentType) -> EquipmentType:
    return EquipmentType(
        kind.id,
        float(kind.failure_rate),
        float(kind.corrective_cost),
        tuple(map(_level, kind.levels)),
        _number(kind.repair_hours),
        None if kind.ageing is None else tuple(map(float, kind.ageing)),
        _whole(kind.age),
        bool(kind.example_costs),
    )


def _level(level: Level) -> Level:
    renews = ALL if level.renews == ALL else int(level.renews)
    return Level(level.name, float(level.cost), _number(level.multiplier), renews)


def _item(item: Equipment) -> Equipment:
    name, section, kind, size, rate = item
    hours, points, age = item.repair_hours, item.location, item.age
    are_floats = (
        type(size) is float and type(rate) in _FLOAT_OR_NONE and type(hours) in _FLOAT_OR_NONE
    )
    if are_floats and points is None and type(age) in _INT_OR_NONE:
        return item
    location = () if points is None else tuple((float(x), float(y)) for x, y in points_of(points))
    return Equipment(
        name,
        section,
        kind,
        float(size),
        _number(rate),
        _number(hours),
        location or None,
        _whole(age),
    )


def _commitment(commitment: Commitment, first_year: int | None) -> Commitment:
    item, year, level = commitment
    if type(year) is int and first_year is None:
        return commitment
    return Commitment(item, plan_year(year, None, first_year), level)
