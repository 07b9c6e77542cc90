"""A filing's rows as the graph that all importers share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..zoning.network import Asset, Branch, Device, Feeder, Network
from . import schema
from .records import Customers, Span, Unit, commonest, nodes_of, qualified, secondary
from .selection import Part


class FilingGraph(NamedTuple):
    network: Network
    rows: list[Span | Unit]
    """The row behind each branch."""
    feeders: dict[str, str]
    """The COD_ID of each feeder of the network, by its id there."""
    at_breaker: list[str]
    """Feeders whose PAC_INI leads nowhere, and which start at their breaker instead."""
    node_of: Callable[[Customers], str]


def build_graph(part: Part, name: str) -> FilingGraph:
    heads = _Heads(part)
    rows: list[Span | Unit] = []
    branches: list[Branch] = []
    assets: list[Asset] = []

    def add(
        row: Span | Unit, nodes: tuple[str, ...], device: Device | None = None, role: str = ""
    ) -> None:
        if role:
            size = row.kilometres if isinstance(row, Span) else 1.0
            assets.append(Asset(row.id, role, (len(rows),), size, location=row.location))
        ends = tuple(heads.private(node, row.feeder) for node in nodes)
        branches.append(Branch(row.id, ends, device, closed=row not in part.ties))
        rows.append(row)

    for span in part.spans:
        add(span, span.nodes, role="cable")
    for unit in part.devices:
        if unit in part.ties:
            add(unit, part.ties[unit])
        elif not unit.is_open and unit not in heads.substation:
            works = unit.active and unit.is_known
            device = Device(unit.id, unit.kind in schema.PROTECTIVE) if works else None
            add(unit, unit.nodes, device, "recloser" * (works and unit.kind in schema.RECLOSERS))
    for unit in part.regulators:
        add(unit, unit.nodes, role="regulator" * unit.active)
    for unit in part.transformers:
        fuse = Device(unit.id, protective=True) if unit.active else None
        add(unit, (unit.nodes[0], secondary(unit.id)), fuse, "transformer" * unit.active)

    def node_of(group: Customers) -> str:
        return heads.private(group.node, group.feeder)

    customers: Counter[str] = Counter()
    for group in part.customers:
        customers[node_of(group)] += group.number
    feeders = [
        Feeder(_id(code), heads.private(node, code), _area(part, code))
        for code, node in heads.nodes.items()
    ]
    network = Network(
        name,
        feeders,
        branches,
        [*assets, *_poles(part)],
        customers,
        part.outside,
        _homes(part),
        trimmed=True,
    )
    return FilingGraph(
        network, rows, {_id(code): code for code in heads.nodes}, heads.at_breaker, node_of
    )


def _id(feeder: str) -> str:
    return qualified(schema.FEEDERS.names[0], feeder)


def _area(part: Part, feeder: str) -> str:
    return commonest(part.areas[feeder]) if feeder in part.areas else "no conjunto"


def _poles(part: Part) -> Iterator[Asset]:
    carried = defaultdict(list)
    for index, span in enumerate(part.spans):
        for support in span.supports:
            carried[support].append(index)
    for code, location in part.poles.items():
        name = qualified(schema.SUPPORTS.names[0], code)
        yield Asset(name, "pole", carried[code], location=location)


def _homes(part: Part) -> dict[str, str]:
    """A node belongs to the feeder that most rows at it are filed under. A span counts twice."""
    ids = {code: _id(code) for code in part.heads}
    units = [u for u in (*part.devices, *part.regulators, *part.transformers) if not u.is_open]
    rows: list[Span | Unit] = [*part.spans, *part.spans, *units]
    labels = [(node, ids[row.feeder]) for row in rows if row.feeder in ids for node in row.nodes]
    homes = dict(labels)
    disputed = {node: Counter[str]() for node, feeder in labels if homes[node] != feeder}
    for node, feeder in labels:
        if node in disputed:
            disputed[node][feeder] += 1
    return homes | {node: commonest(votes) for node, votes in disputed.items()}


class _Heads:
    """Where each feeder starts, and which devices lie above that, in the substation."""

    def __init__(self, part: Part) -> None:
        self._on_lines = nodes_of([*part.spans, *part.regulators])
        self._on_lines |= {unit.nodes[0] for unit in part.transformers}
        self._on_lines |= {group.node for group in part.customers}
        self._devices: dict[str, list[Unit]] = defaultdict(list)
        breakers = defaultdict(list)
        for unit in part.devices:
            if not unit.is_open:
                for node in unit.nodes:
                    self._devices[node].append(unit)
                if unit.kind in schema.BREAKERS and not self._on_lines.issuperset(unit.nodes):
                    breakers[unit.feeder].append(unit)

        self._stated = set(part.heads.values())
        self.nodes: dict[str, str] = {}
        self.at_breaker: list[str] = []
        self.substation: set[Unit] = set()
        for feeder, head in part.heads.items():
            if not self._explore(head, feeder)[1] and len(breakers[feeder]) == 1:
                head = max(breakers[feeder][0].nodes, key=self._on_lines.__contains__)
                self.at_breaker.append(feeder)
            if self._explore(head, feeder)[1]:
                self.nodes[feeder] = head
                for side in {node for unit in self._devices[head] for node in unit.nodes} - {head}:
                    devices, leads_to_lines = self._explore(side, feeder, barred=head)
                    self.substation.update(() if leads_to_lines else devices)
        self._shared = {head for head, count in Counter(self.nodes.values()).items() if count > 1}

    def _explore(self, start: str, feeder: str, barred: str = "") -> tuple[set[Unit], bool]:
        """Follows the feeder's closed devices from `start`, never through a feeder's head.

        Returns the devices that were passed, and whether they lead to a line or a customer.
        """
        passed: set[Unit] = set()
        waiting, seen = [start], {start, barred}
        while waiting:
            node = waiting.pop()
            if node in self._on_lines:
                return passed, True
            for unit in self._devices[node]:
                if unit.feeder in (feeder, ""):
                    passed.add(unit)
                    waiting += set(unit.nodes) - seen - self._stated
                    seen.update(unit.nodes)
        return passed, False

    def private(self, node: str, feeder: str) -> str:
        """Feeders that name one busbar as their head each get a node of their own for it."""
        shared = node in self._shared and self.nodes.get(feeder) == node
        return f"{node} of {feeder}" if shared else node
