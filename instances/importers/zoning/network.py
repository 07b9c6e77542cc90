"""What every importer reads its files into: a graph of lines, devices and customers."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...library.lines import Point

Location = tuple[Point, ...]


class Device(NamedTuple):
    id: str
    """Also the id of the section that it starts."""
    protective: bool
    """Whether it opens by itself on a fault. Otherwise it is a switch."""
    node: str | None = None
    """The end of its branch at which it stands. By default, the end that faces the supply."""


class Branch(NamedTuple):
    """Anything that joins nodes."""

    id: str
    nodes: tuple[str, ...]
    device: Device | None = None
    closed: bool = True
    """An open branch is a tie, if both of its ends have a supply."""


class Asset(NamedTuple):
    """Something that fails."""

    id: str
    role: str | None
    """A key of `catalogue.ROLES`. None for what gets no maintenance, and becomes a base rate."""
    branches: Sequence[int]
    """The positions of its branches. A pole that carries several lies with the uppermost."""
    size: float = 1.0
    """In km for a line."""
    failure_rate: float | None = None
    """Per unit of size. None for its type's."""
    repair_hours: float | None = None
    location: Location | None = None
    model: str = ""
    """Such as a LineCode. If the user has a type of this name, the asset takes that type."""
    trimmed: bool = False
    """Whether it is a line whose trees are to be part of an item of its section."""
    age: int | None = None
    """In whole years, where it is known."""


class Feeder(NamedTuple):
    id: str
    """Also the id of its head section."""
    head: str
    """The node at which it is supplied."""
    area: str | None = None
    protected: bool = True
    """If not, faults above its first protective device interrupt nobody."""
    outage_rate: float = 0.0
    """Losses of supply at the head, per year."""
    outage_hours: float = 0.0
    name: str | None = None


class Network(NamedTuple):
    name: str
    feeders: Sequence[Feeder]
    branches: Sequence[Branch]
    assets: Sequence[Asset]
    customers: Mapping[str, int]
    """The number at each node."""
    outside: Collection[str] = ()
    """Nodes that have a supply, but belong to no feeder that is imported."""
    homes: Mapping[str, str] = {}
    """The feeder that a node is said to belong to. It decides where joined feeders are parted."""
    area_names: Mapping[str, str] = {}
