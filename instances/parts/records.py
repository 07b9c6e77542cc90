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
    """The part of a feeder between one device and the next.

    It unpacks to its first four fields. The others are attributes, which `_replace`, `_asdict`,
    copies and comparisons take into account.

    Attributes
    ----------
    id : str
        Unique among the sections.
    parent : str or None
        The section that feeds it, or None for the head of a feeder.
    customers : int
        Those connected in the section itself.
    base_rate : float, default 0
        Failures per year that no maintenance changes.
    area : str, optional
        Given on a head only. The whole feeder lies in that area.
    device : {"protective", "switch"}, default "protective"
        What it starts at. A protective device clears a fault; a switch only isolates it.

    Examples
    --------
    >>> Section("B", "A", 120, device="switch")
    Section(id='B', parent='A', customers=120, base_rate=0.0, device='switch')
    """

    id: str
    parent: str | None
    customers: int
    base_rate: float
    area: str | None = None
    device: str = PROTECTIVE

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
    """What can be done to an item in one year.

    Attributes
    ----------
    name : str
        Unique among the levels of its type.
    cost : float
        Per unit of size.
    multiplier : float
        Multiplies the failure rate, from that year on.
    """

    name: str
    cost: float
    multiplier: float


class EquipmentType(ExtendedTuple, _Type):
    """What items of one kind have in common.

    It unpacks to its first four fields. The others are attributes, as in `Section`.

    Attributes
    ----------
    id : str
        Unique among the types.
    failure_rate : float
        Failures per year and per unit of size, before the first year.
    corrective_cost : float
        The cost of one failure.
    levels : sequence of Level
        What can be done to an item in a year, doing nothing included, in any order.
    repair_hours : float, optional
        Replaces the instance's repair time.
    """

    id: str
    failure_rate: float
    corrective_cost: float
    levels: Sequence[Level]
    repair_hours: float | None = None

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
    """An item that can fail and be maintained.

    It unpacks to its first five fields. The others are attributes, as in `Section`.

    Attributes
    ----------
    id : str
        Unique among the items.
    section : str
        The id of the section that it stands in.
    type : str
        The id of its type.
    size : float, default 1
        Such as kilometres of line. Its failure rate and the costs of its levels are per unit.
    failure_rate : float, optional
        Replaces the type's rate, and is also per unit of size.
    repair_hours : float, optional
        Replaces the type's repair time.
    location : sequence of (longitude, latitude), optional
        One point for a pole, several for a line. It is for maps: no result depends on it.
    """

    id: str
    section: str
    type: str
    size: float
    failure_rate: float | None
    repair_hours: float | None = None
    location: Location | None = None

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
    """Feeders whose indices, as means over their own customers, are limited together.

    Attributes
    ----------
    id : str
        What the heads of its feeders give as their `area`.
    fec_limit : float or sequence of float, optional
        Interruptions per customer and year: one number, or one for each year.
    dec_limit : float or sequence of float, optional
        Hours without supply per customer and year, likewise.
    """

    id: str
    fec_limit: Yearly | None = None
    dec_limit: Yearly | None = None


class Tie(NamedTuple):
    """A switch that is normally open, and is closed to restore supply after a fault.

    Attributes
    ----------
    start : str
        The id of the section at one end. Files call it ``from``.
    end : str, optional
        The section at the other end, or None for a supply outside the network. Files call it
        ``to``.
    """

    start: str
    end: str | None = None


class Commitment(NamedTuple):
    """Work that is already decided, and that every plan must hold.

    Attributes
    ----------
    equipment : str
        The id of the item.
    year : int
        Counted from 1.
    level : str
        The name of one of the levels of the item's type.
    """

    equipment: str
    year: int
    level: str


class Parts(NamedTuple):
    """The tables of an instance, without its settings."""

    sections: Sequence[Section]
    types: Sequence[EquipmentType]
    equipment: Sequence[Equipment]
    areas: Sequence[Area] = ()
    ties: Sequence[Tie] = ()
    commitments: Sequence[Commitment] = ()
