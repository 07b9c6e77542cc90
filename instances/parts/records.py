"""The parts of an instance."""

from collections import namedtuple
from collections.abc import Sequence
from typing import NamedTuple, Self

from .extended_tuple import ExtendedTuple

Yearly = float | Sequence[float]
"""One number for every year, or one number per year."""
Location = Sequence[Sequence[float]]
"""Points as (longitude, latitude): one for a pole, several for a line."""

PROTECTIVE, SWITCH = DEVICES = ("protective", "switch")

_Section = namedtuple("_Section", "id parent customers base_rate", defaults=[0.0])
_Type = namedtuple("_Type", "id failure_rate corrective_cost levels")
_Item = namedtuple("_Item", "id section type size failure_rate", defaults=[1.0, None])
_new = tuple.__new__


class Section(ExtendedTuple, _Section):
    """The part of a feeder between one device and the next. It unpacks to its first four fields."""

    id: str
    parent: str | None
    """None for the head of a feeder."""
    customers: int
    """Those connected in the section itself."""
    base_rate: float
    """Failures per year that no maintenance changes."""
    area: str | None = None
    """Given on a head only. The whole feeder lies in that area."""
    device: str = PROTECTIVE
    """What it starts at. A ``protective`` device clears a fault; a ``switch`` only isolates it."""

    _attributes = ("area", "device")

    def __new__(
        cls,
        id: str,
        parent: str | None,
        customers: int,
        base_rate: float = 0.0,
        area: str | None = None,
        device: str = PROTECTIVE,
    ) -> Self:
        section = _new(cls, (id, parent, customers, base_rate))
        if area is None and device is PROTECTIVE:
            return section
        return section._holding(area=area, device=device)


class Level(NamedTuple):
    """What can be done to an item in one year."""

    name: str
    cost: float
    """Per unit of size."""
    multiplier: float
    """Multiplies the failure rate, from that year on."""


class EquipmentType(ExtendedTuple, _Type):
    """What items of one kind have in common. It unpacks to its first four fields."""

    id: str
    failure_rate: float
    """Failures per year and per unit of size, before the first year."""
    corrective_cost: float
    """Per failure."""
    levels: Sequence[Level]
    repair_hours: float | None = None
    """Replaces the instance's repair time."""

    _attributes = ("repair_hours",)

    def __new__(
        cls,
        id: str,
        failure_rate: float,
        corrective_cost: float,
        levels: Sequence[Level],
        repair_hours: float | None = None,
    ) -> Self:
        kind = _new(cls, (id, failure_rate, corrective_cost, levels))
        return kind._holding(repair_hours=repair_hours)


class Equipment(ExtendedTuple, _Item):
    """An item that can fail and be maintained. It unpacks to its first five fields."""

    id: str
    section: str
    type: str
    size: float
    """Such as kilometres of line."""
    failure_rate: float | None
    """Replaces the type's rate, and is also per unit of size."""
    repair_hours: float | None = None
    """Replaces the type's repair time."""
    location: Location | None = None
    """For maps only: no result depends on it."""

    _attributes = ("repair_hours", "location")

    def __new__(
        cls,
        id: str,
        section: str,
        type: str,
        size: float = 1.0,
        failure_rate: float | None = None,
        repair_hours: float | None = None,
        location: Location | None = None,
    ) -> Self:
        item = _new(cls, (id, section, type, size, failure_rate))
        if repair_hours is None and location is None:
            return item
        return item._holding(repair_hours=repair_hours, location=location)


class Area(NamedTuple):
    """Feeders whose indices, as means over their own customers, are limited together."""

    id: str
    fec_limit: Yearly | None = None
    """Interruptions per customer and year."""
    dec_limit: Yearly | None = None
    """Hours without supply per customer and year."""


class Tie(NamedTuple):
    """A switch that is normally open, and is closed to restore supply after a fault."""

    start: str
    """A section."""
    end: str | None = None
    """Another section, or None for a supply outside the network."""


class Commitment(NamedTuple):
    """Work that is already decided."""

    equipment: str
    year: int
    """Counted from 1."""
    level: str
    """The name of one of the levels of the item's type."""


class Parts(NamedTuple):
    """The tables of an instance, without its settings."""

    sections: Sequence[Section]
    types: Sequence[EquipmentType]
    equipment: Sequence[Equipment]
    areas: Sequence[Area] = ()
    ties: Sequence[Tie] = ()
    commitments: Sequence[Commitment] = ()
