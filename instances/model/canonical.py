"""One spelling per value, so that equal problems compare equal and share a digest."""

from collections.abc import Mapping
from types import NoneType
from typing import Any

from ..parts.records import (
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

_FLOAT_OR_NONE = (float, NoneType)


def canonical_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "horizon": int(settings["horizon"]),
        "interest_rate": float(settings["interest_rate"]),
        "repair_hours": _number(settings["repair_hours"]),
        "switching_hours": float(settings["switching_hours"]),
        **{key: _yearly(settings[key]) for key in ("fec_limit", "dec_limit", "budget")},
    }


def canonical_parts(parts: Parts) -> Parts:
    return Parts(
        tuple(map(_section, parts.sections)),
        tuple(map(_type, parts.types)),
        tuple(map(_item, parts.equipment)),
        tuple(Area(name, _yearly(fec), _yearly(dec)) for name, fec, dec in parts.areas),
        tuple(Tie(*tie[::-1]) if tie.start is None else tie for tie in parts.ties),
        tuple(dict.fromkeys(map(_commitment, parts.commitments))),
    )


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _yearly(value: Any) -> Yearly | None:
    if not is_per_year(value):
        return _number(value)
    values = tuple(map(float, value))
    return values[0] if len(set(values)) == 1 else values


def _section(section: Section) -> Section:
    name, parent, customers, rate = section
    if type(customers) is int and type(rate) is float:
        return section
    return Section(name, parent, int(customers), float(rate), section.area, section.device)


def _type(kind: EquipmentType) -> EquipmentType:
    levels = tuple(Level(name, float(cost), float(factor)) for name, cost, factor in kind.levels)
    rate, cost = float(kind.failure_rate), float(kind.corrective_cost)
    return EquipmentType(kind.id, rate, cost, levels, _number(kind.repair_hours))


def _item(item: Equipment) -> Equipment:
    is_plain = item.repair_hours is None and item.location is None
    if is_plain and type(item.size) is float and type(item.failure_rate) in _FLOAT_OR_NONE:
        return item
    name, section, kind, size, rate = item
    hours, points = item.repair_hours, item.location
    location = () if points is None else tuple((float(x), float(y)) for x, y in points_of(points))
    return Equipment(
        name, section, kind, float(size), _number(rate), _number(hours), location or None
    )


def _commitment(commitment: Commitment) -> Commitment:
    item, year, level = commitment
    return commitment if type(year) is int else Commitment(item, int(year), level)
