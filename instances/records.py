"""The parts of a network."""

from collections.abc import Sequence
from typing import NamedTuple


class Section(NamedTuple):
    """A protection zone. A fault in it interrupts its customers and all those below it."""

    id: str
    parent: str | None
    customers: int
    """Those connected in the section itself."""
    base_rate: float = 0.0
    """Failures per year that no maintenance changes."""


class Level(NamedTuple):
    """What can be done to an item in one year."""

    name: str
    cost: float
    """Per unit of size."""
    multiplier: float
    """Multiplies the failure rate, from that year on."""


class EquipmentType(NamedTuple):
    id: str
    failure_rate: float
    """Failures per year and per unit of size, before the first year."""
    corrective_cost: float
    """Per failure."""
    levels: Sequence[Level]


class Equipment(NamedTuple):
    id: str
    section: str
    type: str
    size: float = 1.0
    failure_rate: float | None = None
    """Replaces the type's rate, and is also per unit of size."""


class Parts(NamedTuple):
    """The tables of an instance, without its settings."""

    sections: Sequence[Section]
    types: Sequence[EquipmentType]
    equipment: Sequence[Equipment]
