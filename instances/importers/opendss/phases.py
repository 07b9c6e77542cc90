"""Where the phases of a circuit go separate ways, and where conductors truly form a loop."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from scipy.cluster.hierarchy import DisjointSet

from ..zoning.connectivity import blocks, components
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
        terminals = [terminal for element in closed for terminal in element.conducting]
        terminals += [*circuit.sources.values(), *(load.terminal for load in circuit.loads)]
        self._group = components([self._conductors(terminal) for terminal in terminals])

    def __getitem__(self, terminal: Terminal) -> str:
        if not (conductors := self._conductors(terminal)):
            return terminal.bus
        return f"{terminal.bus}.{self._group.get(conductors[0], conductors[0])}"

    def _conductors(self, terminal: Terminal) -> list[Conductor]:
        """The phases that a terminal touches, if its bus lies on a cycle; no other bus is split.

        As in RelCalc, a load on a phase that nothing feeds still counts: it takes the first phase.
        """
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
    """The elements that feed a conductor which the elements before them feed already.

    Each mesh is taken by itself, as a bank of transformers may join the phases of its bus.
    """
    for mesh in _meshes(elements):
        joined = DisjointSet((t.bus, n) for e in mesh for t in e.conducting for n in t.nodes)
        for element in mesh:
            # A transformer's winding has one conductor more than it has phases.
            ends = [
                [(terminal.bus, node) for node in terminal.nodes if node][: element.phases]
                for terminal in element.conducting
            ]
            pairs = (pair for wire in zip(*ends, strict=False) for pair in pairwise(set(wire)))
            if sum(not joined.merge(*pair) for pair in pairs):
                yield element
