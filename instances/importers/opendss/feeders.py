"""Where a circuit's feeders start, and what protects them there.

With energy meters, each feeder is what lies below one. Without, it is all that a source supplies.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..zoning.network import Branch, Feeder
from .circuit import Circuit, Meter
from .phases import Nodes

_ONLY_HEAD = "source"


class Feeders(NamedTuple):
    feeders: list[Feeder]
    branches: list[Branch]
    """All of the circuit's, with each metered one moved to the head of its feeder."""
    metered: list[int]
    """The branches that were moved."""
    inside: set[int]
    """The closed branches of the feeders."""
    outside: set[str]
    """Nodes that have a supply, but lie in no feeder."""
    generators: list[str]
    """Sources that lie within a feeder of another."""
    from_above: dict[str, str]
    """The device that protects a feeder from above its meter, by the meter."""
    assumed: list[str]
    """Feeders without any protection, which were given a breaker at the head."""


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
    supplies = _supplies(circuit, nodes, graph)
    if metered := dict(_metered(circuit, branches)):
        above = graph.reached(list(supplies.values()), barred=metered)
        starts = _below_meters(metered, branches, above)
    else:
        # A source that serves no load stands for a neighbouring feeder, behind an open tie.
        loaded = {nodes[load.terminal] for load in circuit.loads}
        idle = [node for node in supplies.values() if loaded.isdisjoint(graph.reached([node]))]
        above = graph.reached(idle)
        heads = [Feeder(name, node) for name, node in supplies.items() if node not in idle]
        starts = _Starts(heads, list(branches), [], {})

    graph = _Graph(starts.branches)
    feeders, inside, assumed = [], set[int](), []
    for feeder in starts.feeders:
        below = graph.below(feeder.head)
        inside |= below
        if feeder.id not in starts.from_above.values():
            name = feeder.id if len(starts.feeders) > 1 else _ONLY_HEAD
            has_device = any(protection(branches[index]) for index in below)
            feeder = feeder._replace(id=name, protected=not has_device)
            assumed += [] if has_device else [name]
        feeders.append(feeder)
    generators = [
        name
        for name, terminal in circuit.sources.items()
        if name not in supplies and nodes[terminal] not in above
    ]
    return Feeders(
        feeders,
        starts.branches,
        starts.metered,
        inside,
        set(above),
        generators,
        starts.from_above,
        assumed,
    )


def _supplies(circuit: Circuit, nodes: Nodes, graph: _Graph) -> dict[str, str]:
    """The node of each source that no earlier one reaches."""
    supplies: dict[str, str] = {}
    supplied: set[str] = set()
    for name, terminal in circuit.sources.items():
        if nodes[terminal] not in supplied:
            supplies[name] = nodes[terminal]
            supplied.update(graph.reached([nodes[terminal]]))
    return supplies


def _metered(circuit: Circuit, branches: Sequence[Branch]) -> Iterator[tuple[int, Meter]]:
    """A meter on one of several branches side by side, as in a bank, stands for them all."""
    meters = {meter.element: meter for meter in reversed(circuit.meters)}
    buses = [frozenset(t.bus for t in element.conducting) for element in circuit.elements]
    between = {
        ends: meters[branch.id]
        for branch, ends in zip(branches, buses, strict=True)
        if branch.closed and branch.id in meters
    }
    for index, (branch, ends) in enumerate(zip(branches, buses, strict=True)):
        if ends in between:
            yield index, meters.get(branch.id, between[ends])


class _Starts(NamedTuple):
    feeders: list[Feeder]
    branches: list[Branch]
    metered: list[int]
    from_above: dict[str, str]


def _below_meters(
    metered: Mapping[int, Meter], branches: Sequence[Branch], above: Mapping[str, str | None]
) -> _Starts:
    """A feeder for each uppermost meter. Those under one breaker fail together, and are one."""
    feeders: dict[str, Feeder] = {}
    starts = _Starts([], list(branches), [], {})
    for index, meter in metered.items():
        branch = branches[index]
        if upper := next((node for node in branch.nodes if node in above), None):
            breaker = None if protection(branch) else above[upper]
            if breaker:
                starts.from_above[meter.name] = breaker
            name = breaker or meter.name
            head = f"head of {name}"
            feeders.setdefault(
                name,
                Feeder(name, head, outage_rate=meter.outage_rate, outage_hours=meter.outage_hours),
            )
            lower = (node for node in branch.nodes if node != upper)
            starts.branches[index] = branch._replace(nodes=(head, *lower))
            starts.metered.append(index)
    return starts._replace(feeders=list(feeders.values()))
