"""A filing's rows as the graph that all importers share."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..zoning.connectivity import components
from ..zoning.network import Asset, Branch, Device, Feeder, Network
from . import schema
from .customers import Customers
from .heads import Heads
from .records import Span, Unit, commonest, qualified, secondary
from .selection import Part


class FilingGraph(NamedTuple):
    network: Network
    rows: list[Span | Unit]
    """The row behind each branch."""
    feeders: dict[str, str]
    """By COD_ID, the id in the network of each feeder, or of the one through which it is fed."""
    heads: Heads
    in_series: set[Unit]
    """Transformers and other equipment through which a line goes on."""

    def node_of(self, group: Customers) -> str:
        return self.heads.private(group.node, group.feeder)


def build_graph(part: Part, name: str, this_year: int | None) -> FilingGraph:
    """Ages are those in `this_year`."""
    in_series = _in_series(part)
    heads = Heads(part, in_series)
    rows: list[Span | Unit] = []
    branches: list[Branch] = []
    assets: list[Asset] = []

    def add(
        row: Span | Unit, nodes: tuple[str, ...], device: Device | None = None, role: str = ""
    ) -> None:
        asset = Asset(row.id, role, (len(rows),), location=row.location)
        if isinstance(row, Span):
            assets.append(asset._replace(size=row.kilometres, trimmed=row.overhead))
        elif role:
            assets.append(asset._replace(age=row.age_in(this_year)))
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
            device = Device(unit.id, unit.protects) if works else None
            add(unit, unit.nodes, device, "recloser" * (works and unit.kind in schema.RECLOSERS))
    for unit in part.regulators:
        add(unit, unit.nodes, role="regulator" * unit.active)
    for unit in part.transformers:
        fuse = Device(unit.id, protective=not unit.has_blade) if unit.active else None
        nodes = unit.nodes if unit in in_series else unit.nodes[:1]
        add(unit, (*nodes, secondary(unit.id)), fuse, "transformer" * unit.active)
    for unit in filter(in_series.__contains__, part.others):
        add(unit, unit.nodes)

    customers: Counter[str] = Counter()
    for group in part.customers:
        customers[heads.private(group.node, group.feeder)] += group.number
    ids = {code: _id(heads.fed_through.get(code, code)) for code in part.heads}
    feeders = [
        Feeder(
            ids[code],
            heads.private(node, code),
            _area(part, code),
            name=part.feeder_names.get(code),
        )
        for code, node in heads.nodes.items()
    ]
    assets += _poles(part)
    network = Network(
        name, feeders, branches, assets, customers, part.outside, _homes(part, ids), part.area_names
    )
    return FilingGraph(network, rows, ids, heads, in_series)


def _id(feeder: str) -> str:
    return qualified(schema.FEEDERS.names[0], feeder)


def _area(part: Part, feeder: str) -> str:
    return commonest(part.areas[feeder]) if feeder in part.areas else "no conjunto"


def _in_series(part: Part) -> set[Unit]:
    """The transformers and other equipment that join two parts of the medium-voltage network.

    A low-voltage node may by chance have the name of a medium-voltage one. So equipment does not
    count if its terminals are joined already, or if it serves customers between two feeders.
    """
    closed = (unit for unit in part.devices if not unit.is_open)
    rows: list[Span | Unit] = [*part.spans, *part.regulators, *closed]
    taps = [*(unit.nodes[0] for unit in part.transformers), *(g.node for g in part.customers)]
    island = components([*(row.nodes for row in rows), *((node,) for node in taps)])
    supplied = {island.get(head) for head in part.heads.values()}
    return {
        unit
        for unit in (*part.transformers, *part.others)
        if len(sides := {island.get(node) for node in unit.nodes} - {None}) == 2
        and not (sides <= supplied and secondary(unit.id) in island)
    }


def _poles(part: Part) -> Iterator[Asset]:
    carried = defaultdict(list)
    for index, span in enumerate(part.spans):
        for support in span.supports:
            carried[support].append(index)
    for code, location in part.poles.items():
        name = qualified(schema.SUPPORTS.names[0], code)
        yield Asset(name, "pole", carried[code], location=location)


def _homes(part: Part, ids: Mapping[str, str]) -> dict[str, str]:
    """A node belongs to the feeder that most rows at it are filed under. A span counts twice."""
    units = [u for u in (*part.devices, *part.regulators, *part.transformers) if not u.is_open]
    rows: list[Span | Unit] = [*part.spans, *part.spans, *units]
    labels = [(node, ids[row.feeder]) for row in rows if row.feeder in ids for node in row.nodes]
    homes = dict(labels)
    disputed = {node: Counter[str]() for node, feeder in labels if homes[node] != feeder}
    for node, feeder in labels:
        if node in disputed:
            disputed[node][feeder] += 1
    return homes | {node: commonest(votes) for node, votes in disputed.items()}
