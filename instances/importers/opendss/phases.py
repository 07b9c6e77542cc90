"""Where the phases of a circuit go separate ways, and where conductors truly form a loop."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from ..zoning.connectivity import Joined, blocks
from .circuit import Circuit, Element, Terminal

Conductor = tuple[str, int]
"""A bus and one of its nodes."""


class Nodes:
    """The graph's nodes. A bus is one, unless its phases are fed apart and nothing joins them."""

    def __init__(self, circuit: Circuit) -> None:
        closed = [element for element in circuit.elements if element.conducting]
        self._fed: dict[str, set[int]] = defaultdict(set)
        for element in chain.from_iterable(_meshes(closed)):
            for terminal in element.conducting:
                self._fed[terminal.bus].update(_phases(terminal))
        self._joined: Joined[Conductor] = Joined()
        terminals = [terminal for element in closed for terminal in element.conducting]
        for terminal in (
            *circuit.sources.values(),
            *terminals,
            *(x.terminal for x in circuit.loads),
        ):
            self._joined.join(self._conductors(terminal))

    def __getitem__(self, terminal: Terminal) -> str:
        if not (conductors := self._conductors(terminal)):
            return terminal.bus
        return "{}.{}".format(*self._joined.leader(conductors[0]))

    def _conductors(self, terminal: Terminal) -> list[Conductor]:
        """None on a radial bus. As in RelCalc, a load on a phase that nothing feeds counts."""
        if not (fed := self._fed.get(terminal.bus)):
            return []
        return [
            (terminal.bus, n) for n in sorted(fed.intersection(_phases(terminal)) or {min(fed)})
        ]


def _phases(terminal: Terminal) -> set[int]:
    """Nodes past 3 are mostly neutrals, which phases share without being joined."""
    return {1, 2, 3}.intersection(terminal.nodes) or set(terminal.nodes) - {0}


def _meshes(elements: Sequence[Element]) -> list[list[Element]]:
    """The elements that lie on cycles of buses, grouped and in their order."""
    buses = [list(dict.fromkeys(t.bus for t in element.conducting)) for element in elements]
    return [[elements[index] for index in block] for block in blocks(buses)]


def closing_loops(elements: Sequence[Element]) -> Iterator[Element]:
    """Those that feed a conductor which the elements before them feed already.

    Each mesh is taken by itself, as a bank of transformers may join the phases of its bus.
    """
    for mesh in _meshes(elements):
        joined: Joined[Conductor] = Joined()
        for element in mesh:
            # A transformer's winding has one conductor more than it has phases.
            ends = [
                [(terminal.bus, node) for node in terminal.nodes if node][: element.phases]
                for terminal in element.conducting
            ]
            if sum(joined.join(set(wire)) for wire in zip(*ends, strict=False)):
                yield element
