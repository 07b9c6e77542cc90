"""Where the phases of a circuit go separate ways, and where conductors truly form a loop."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ..connectivity import Joined
from .circuit import Circuit, Element, Terminal

Conductor = tuple[str, int]
"""A bus and one of its nodes."""


class Nodes:
    """The graph's nodes. A bus is one, unless its phases are fed apart and nothing joins them."""

    def __init__(self, circuit: Circuit) -> None:
        closed = [element for element in circuit.elements if element.conducting]
        self._fed: dict[str, set[int]] = defaultdict(set)
        for element in _on_cycles(closed):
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


def _on_cycles(elements: Sequence[Element]) -> list[Element]:
    """What is left once the dead ends are cut back."""
    buses = [{terminal.bus for terminal in element.conducting} for element in elements]
    touching = defaultdict(list)
    for index, ends in enumerate(buses):
        for bus in ends:
            touching[bus].append(index)
    degree = Counter({bus: len(indices) for bus, indices in touching.items()})
    left = set(range(len(elements)))
    dead_ends = [bus for bus in degree if degree[bus] == 1]
    while dead_ends:
        for index in left.intersection(touching[dead_ends.pop()]):
            if sum(degree[bus] > 1 for bus in buses[index]) < 2:
                left.remove(index)
                degree.subtract(buses[index])
                dead_ends += [bus for bus in buses[index] if degree[bus] == 1]
    return [elements[index] for index in sorted(left)]


def closing_loops(elements: Iterable[Element]) -> Iterator[Element]:
    """Those that feed a conductor which the elements before them feed already."""
    joined: Joined[Conductor] = Joined()
    for element in elements:
        # A transformer's winding has one conductor more than it has phases.
        ends = [
            [(terminal.bus, node) for node in terminal.nodes if node][: element.phases]
            for terminal in element.conducting
        ]
        if sum(joined.join(set(wire)) for wire in zip(*ends, strict=False)):
            yield element
