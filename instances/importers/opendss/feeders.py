"""Where a circuit's feeders start, and what protects them there.

With energy meters, each feeder is what lies below one. Without, it is all that a source supplies.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..network import Branch, Feeder
from .circuit import Circuit, Meter
from .phases import Nodes

_ONLY_HEAD = "source"


class Feeders(NamedTuple):
    feeders: list[Feeder]
    branches: list[Branch]
    """All of the circuit's, with each metered one moved to the head of its feeder."""
    inside: set[int]
    """The closed branches of the feeders."""
    outside: set[str]
    """Supplied nodes above the meters."""
    generators: list[str]
    """Sources that lie within a feeder of another."""
    from_above: dict[str, str]
    """The device that protects a feeder from above its meter, by the meter."""
    assumed: list[str]
    """Feeders without any protection, which were given a breaker at the head."""
    first: set[int]
    """The metered branches at which feeders start."""


class _Graph:
    def __init__(self, branches: Sequence[Branch]) -> None:
        self.branches = branches
        self.touching: dict[str, list[int]] = defaultdict(list)
        for index, branch in enumerate(branches):
            for node in branch.nodes if branch.closed else ():
                self.touching[node].append(index)

    def reached(self, starts: Sequence[str], barred: Collection[int] = ()) -> dict[str, str | None]:
        """The nodes, each with the last protective device on the shortest way to it."""
        found: dict[str, str | None] = dict.fromkeys(starts)
        queue = list(found)
        for node in queue:
            for index in self.touching[node]:
                branch = self.branches[index]
                for end in branch.nodes if index not in barred else ():
                    if end not in found:
                        found[end] = protection(branch) or found[node]
                        queue.append(end)
        return found

    def below(self, head: str) -> set[int]:
        return {index for node in self.reached([head]) for index in self.touching[node]}


def protection(branch: Branch) -> str | None:
    return branch.device.id if branch.device and branch.device.protective else None


def find_feeders(circuit: Circuit, nodes: Nodes, branches: Sequence[Branch]) -> Feeders:
    graph = _Graph(branches)
    sources: dict[str, str] = {}
    supplied: set[str] = set()
    for name, terminal in circuit.sources.items():
        if nodes[terminal] not in supplied:
            sources[name] = nodes[terminal]
            supplied.update(graph.reached([nodes[terminal]]))
    metered = dict(_metered(circuit, graph))
    above = graph.reached(list(sources.values()), barred=metered) if metered else {}
    heads = {} if metered else {node: Feeder(name, node) for name, node in sources.items()}
    moved, first, from_above = list(branches), set[int](), dict[str, str]()
    for index, meter in metered.items():
        branch = branches[index]
        if upper := next((node for node in branch.nodes if node in above), None):
            # Feeders under one breaker fail together, so they share their head section.
            breaker = None if protection(branch) else above[upper]
            head = f"head {breaker or meter.name}"
            heads.setdefault(head, Feeder(breaker or meter.name, head, None, True, *meter[2:]))
            moved[index] = branch._replace(nodes=(head, *(n for n in branch.nodes if n != upper)))
            first.add(index)
            from_above |= {meter.name: breaker} if breaker else {}

    graph = _Graph(
        [b if b.closed and _is_below(b, above) else b._replace(closed=False) for b in moved]
    )
    feeders, inside, assumed = [], set[int](), []
    for feeder in heads.values():
        inside |= (below := graph.below(feeder.head))
        if feeder.id not in from_above.values():
            bare = not any(protection(moved[index]) for index in below)
            feeder = feeder._replace(
                id=feeder.id if heads.keys() - {feeder.head} else _ONLY_HEAD, protected=bare
            )
            assumed += [feeder.id] * bare
        feeders.append(feeder)
    generators = [
        name
        for name, terminal in circuit.sources.items()
        if name not in sources and nodes[terminal] not in above
    ]
    return Feeders(feeders, moved, inside, set(above), generators, from_above, assumed, first)


def _is_below(branch: Branch, above: Collection[str]) -> bool:
    return not any(node in above for node in branch.nodes)


def _metered(circuit: Circuit, graph: _Graph) -> Iterator[tuple[int, Meter]]:
    """A meter on one of several branches side by side, as in a bank, stands for them all."""
    meters = {meter.element: meter for meter in reversed(circuit.meters)}
    buses = [{terminal.bus for terminal in element.terminals} for element in circuit.elements]
    for element, ends in zip(circuit.elements, buses, strict=True):
        if element.name in meters and element.enabled:
            for index, others in enumerate(buses):
                if others == ends and (graph.branches[index].closed or others is ends):
                    own = meters.get(circuit.elements[index].name)
                    yield index, own or meters[element.name]
