"""A circuit as the graph that all importers share."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...wording import abridged
from ..zoning.network import Asset, Branch, Device, Location, Network
from .circuit import Circuit, Element
from .feeders import Feeders, find_feeders, protection
from .phases import Nodes, closing_loops

_ROLES = {"line": "cable", "transformer": "transformer", "autotrans": "transformer"}

_KILOMETRES_PER_DEGREE = 111.2
# Planar kilometres or miles, read as degrees, make lines 70 times too long or more.
_MOST_STRETCH = 30
SHIFT = 1000
"""Maps take coordinates for degrees if all are in range. This moves planar ones out of it."""


class Drawing:
    """Bus coordinates, which may be degrees or a drawing's own units."""

    def __init__(self, circuit: Circuit) -> None:
        self._points = {
            bus: point
            for bus, point in circuit.coordinates.items()
            if all(map(math.isfinite, point))
        }
        in_range = all(abs(x) <= 180 and abs(y) <= 90 for x, y in self._points.values())
        self.planar = not in_range or not (circuit.in_degrees or self._fits_as_degrees(circuit))
        self.shifted = self.planar and in_range
        if self.shifted:
            self._points = {bus: (x + SHIFT, y + SHIFT) for bus, (x, y) in self._points.items()}

    def _fits_as_degrees(self, circuit: Circuit) -> bool:
        drawn = stated = 0.0
        for element in circuit.elements:
            if element.kind == "line" and len(ends := self.location(element) or ()) == 2:
                drawn += math.dist(*ends) * _KILOMETRES_PER_DEGREE
                stated += element.length if element.kilometres is None else element.kilometres
        return drawn <= _MOST_STRETCH * stated

    def location(self, element: Element) -> Location | None:
        """Both ends of a line, and one point of anything else."""
        known = [self._points[t.bus] for t in element.terminals if t.bus in self._points]
        return tuple(dict.fromkeys(known))[: 2 if element.kind == "line" else 1] or None


class CircuitGraph(NamedTuple):
    network: Network
    elements: list[Element]
    """The element behind each branch."""
    nodes: Nodes
    feeders: Feeders
    loops: list[str]
    """Elements that close a loop with no protective device on it, which changes no figure."""


def build_graph(circuit: Circuit, drawing: Drawing, path: Path, *, switching: bool) -> CircuitGraph:
    """Without `switching`, a switch is a line like any other, and there are no ties."""
    nodes = Nodes(circuit)
    branches = [_branch(element, circuit, nodes, switching) for element in circuit.elements]
    feeders = find_feeders(circuit, nodes, _with_banks_protected(branches, circuit.elements))
    loops = _require_radial(circuit.elements, feeders, path)
    kept = [
        (branch, element)
        for index, (branch, element) in enumerate(
            zip(feeders.branches, circuit.elements, strict=True)
        )
        if index in feeders.inside or (switching and not branch.closed)
    ]
    if switching:
        kept += _open_ends(kept, circuit, nodes)
    assets = [
        _asset(element, index, circuit, drawing)
        for index, (branch, element) in enumerate(kept)
        if branch.closed
    ]
    customers: Counter[str] = Counter()
    for load in circuit.loads:
        customers[nodes[load.terminal]] += load.customers
    branches, elements = [branch for branch, _ in kept], [element for _, element in kept]
    network = Network(circuit.name, feeders.feeders, branches, assets, customers, feeders.outside)
    return CircuitGraph(network, elements, nodes, feeders, loops)


def _branch(element: Element, circuit: Circuit, nodes: Nodes, switching: bool) -> Branch:
    device = None
    if element.name in circuit.devices:
        # Terminal 1 is the default, and says little about where a device stands.
        terminal = element.terminals[circuit.switched_terminals[element.name] :][:1]
        stated = terminal and circuit.switched_terminals[element.name]
        device = Device(circuit.devices[element.name], True, nodes[terminal[0]] if stated else None)
    elif switching and element.is_switch:
        device = Device(element.name, protective=False)
    ends = dict.fromkeys(nodes[terminal] for terminal in element.conducting or element.terminals)
    return Branch(element.name, tuple(ends), device, closed=bool(element.conducting))


def _with_banks_protected(branches: Sequence[Branch], elements: Sequence[Element]) -> list[Branch]:
    """Phases side by side that join again act as one, so a device on any of them protects all."""
    side_by_side = defaultdict(list)
    for index, branch in enumerate(branches):
        if branch.closed:
            side_by_side[frozenset(branch.nodes)].append(index)
    protected = list(branches)
    for bank in side_by_side.values():
        device = next(
            (branches[index].device for index in bank if protection(branches[index])), None
        )
        if device and len(bank) > 1 and not any(closing_loops([elements[i] for i in bank])):
            for index in bank:
                protected[index] = branches[index]._replace(device=device)
    return protected


def _require_radial(elements: Sequence[Element], feeders: Feeders, path: Path) -> list[str]:
    """Refuses a loop through a device or a meter, and returns the elements that close the others.

    Elements side by side count as one if each has a device, or if they are the metered ones.
    """
    free, guarded = [], defaultdict(list)
    for index, (element, branch) in enumerate(zip(elements, feeders.branches, strict=True)):
        if index in feeders.metered or (index in feeders.inside and protection(branch)):
            ends = frozenset(t._replace(nodes=tuple(sorted(t.nodes))) for t in element.conducting)
            guarded[ends].append(element)
        elif branch.closed:
            free.append((element, index in feeders.inside))
    last = [twins[0] for twins in guarded.values()]
    closers = set(closing_loops([*(element for element, _ in free), *last]))
    # A meter with a way round it has no feeder below it, even if that way is another phase.
    bypassed = [
        elements[i]
        for i in feeders.metered
        if not feeders.outside.isdisjoint(feeders.branches[i].nodes)
    ]
    if culprits := [element for element in last if element in closers] or bypassed:
        buses = " and ".join(dict.fromkeys(repr(t.bus) for t in culprits[0].terminals))
        others = [element.name for element in culprits[1:]]
        more = f" There are more loops, at {abridged(others)}." if others else ""
        raise InputError(
            f"{path}: the feeder is not radial: {culprits[0].name} closes a loop, as the buses "
            f"{buses} are also joined another way. Open or disable one branch of the loop.{more}"
        )
    return [element.name for element, inside in free if inside and element in closers]


def _open_ends(
    kept: Sequence[tuple[Branch, Element]], circuit: Circuit, nodes: Nodes
) -> list[tuple[Branch, Element]]:
    """The IEEE feeders draw an open switch to bus 300 as a closed one to a bus 300_OPEN."""
    buses = {terminal.bus for element in circuit.elements for terminal in element.terminals}

    def ties() -> Iterator[tuple[Branch, Element]]:
        for branch, element in kept:
            for terminal in element.conducting:
                bus = terminal.bus.removesuffix("_open")
                if bus != terminal.bus and bus in buses:
                    ends = nodes[terminal], nodes[terminal._replace(bus=bus)]
                    yield Branch(branch.id, ends, closed=False), element

    return list(ties())


def _asset(element: Element, branch: int, circuit: Circuit, drawing: Drawing) -> Asset:
    """A line's size is in km, for its cost. Its rate is scaled so that it fails as in OpenDSS."""
    role = "regulator" if element.name in circuit.regulators else _ROLES.get(element.kind)
    size = element.length if element.kilometres is None else element.kilometres
    rate = element.rate / size if size else 0.0
    location = drawing.location(element)
    return Asset(
        element.name, role, (branch,), size, rate, element.repair_hours, location, element.code
    )
