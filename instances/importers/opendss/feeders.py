"""Where a circuit's feeders start, and what protects them there.

With energy meters, each feeder is what lies below one. Without, it is all that a source supplies.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..zoning.connectivity import components, shortest_ways
from ..zoning.network import Branch, Feeder
from .circuit import Circuit, Meter
from .phases import Nodes

_ONLY_HEAD = "source"
"""The id of the head section where a circuit has one feeder."""


class Feeders(NamedTuple):
    feeders: list[Feeder]
    branches: list[Branch]
    """All of the circuit's, with each metered one moved to the head of its feeder."""
    metered: list[int]
    """The branches that were moved."""
    from_above: dict[str, str]
    """By meter, the device that protects its feeder from above it."""
    inside: set[int]
    """The closed branches of the feeders."""
    outside: set[str]
    """Nodes that have a supply, but lie in no feeder."""
    generators: list[str]
    """Sources that lie within a feeder of another."""
    assumed: list[str]
    """Feeders without any protection, which were given a breaker at the head."""


def protection(branch: Branch) -> str | None:
    """The id of the fuse, recloser or relay on a branch."""
    return branch.device.id if branch.device and branch.device.protective else None


def find_feeders(circuit: Circuit, nodes: Nodes, branches: Sequence[Branch]) -> Feeders:
    sources = {name: nodes[terminal] for name, terminal in circuit.sources.items()}
    island = _islands(branches, sources.values())
    first_source = {island[node]: name for name, node in reversed(sources.items())}
    supplies = {name: node for name, node in sources.items() if name in first_source.values()}
    if metered := dict(_metered(circuit, branches)):
        above = _protectors(supplies.values(), branches, barred=metered)
        starts = _below_meters(metered, branches, above)
    else:
        # A source that serves no load stands for a neighbouring feeder, behind an open tie.
        loaded = {island.get(nodes[load.terminal]) for load in circuit.loads}
        above = _protectors([n for n in supplies.values() if island[n] not in loaded], branches)
        heads = [Feeder(name, node) for name, node in supplies.items() if node not in above]
        starts = _Starts(heads, list(branches), [], {})

    island = _islands(starts.branches, (feeder.head for feeder in starts.feeders))
    closed = {at: island[b.nodes[0]] for at, b in enumerate(starts.branches) if b.closed}
    feeders, inside, assumed = [], set[int](), []
    for feeder in starts.feeders:
        below = {index for index, label in closed.items() if label == island[feeder.head]}
        inside |= below
        if feeder.id not in starts.from_above.values():
            name = feeder.id if len(starts.feeders) > 1 else _ONLY_HEAD
            has_device = any(protection(branches[index]) for index in below)
            feeder = feeder._replace(id=name, protected=not has_device)
            assumed += [] if has_device else [name]
        feeders.append(feeder)
    generators = [n for n, node in sources.items() if n not in supplies and node not in above]
    return Feeders(feeders, *starts[1:], inside, set(above), generators, assumed)


def _islands(branches: Sequence[Branch], more: Iterable[str]) -> dict[str, int]:
    """A number for each set of nodes that closed branches join, and for `more` that stand alone."""
    return components([*(b.nodes for b in branches if b.closed), *((node,) for node in more)])


def _protectors(
    starts: Iterable[str], branches: Sequence[Branch], barred: Collection[int] = ()
) -> dict[str, str | None]:
    """The nodes that `starts` reach, each with the last protective device on the shortest way."""
    links = [b.nodes if b.closed and at not in barred else () for at, b in enumerate(branches)]
    found: dict[str, str | None] = {}
    for node, way in shortest_ways(starts, links).items():
        found[node] = (protection(branches[way[0]]) or found[way[1]]) if way else None
    return found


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
    """The first four fields of `Feeders`."""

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
