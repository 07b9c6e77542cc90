"""What in a filing was left out, mended or assumed, with the customers and km that it concerns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...wording import abridged, counted
from ..zoning.connectivity import components
from ..zoning.zones import Zones
from . import schema
from .graph import FilingGraph
from .records import Span, Unit, commonest, nodes_of, secondary
from .selection import SAME_POLE_METRES, Part


def summary(part: Part, graph: FilingGraph, zones: Zones) -> Iterator[str]:
    reached = [graph.rows[index] for index in sorted(zones.of_branch)]
    yield from _feeders(part, graph, zones)
    yield from _left_out(part, graph, zones)
    if loops := [graph.rows[index] for index in zones.loops]:
        yield (
            f"{counted(len(loops), 'loop')}, at {_ids(loops)}: a device that closes one is taken "
            "as open, and spans are all kept, so 0 customers and 0 km are left out"
        )
    yield from _devices(part, graph, zones)
    yield from _rows(part, reached)


def _ids(rows: Iterable[Span | Unit]) -> str:
    return abridged([row.id for row in rows])


def _feeders(part: Part, graph: FilingGraph, zones: Zones) -> Iterator[str]:
    for feeder, share in sorted(part.areas.items()):
        if len(share) > 1:
            area = commonest(share)
            shares = ", ".join(f"{number:,} in {name}" for name, number in share.most_common())
            fate = "" if feeder in part.heads else ", so it is not imported"
            yield (
                f"feeder {feeder} has customers in {len(share)} conjuntos ({shares}), "
                f"and goes to {area}{fate}"
            )
    if graph.at_breaker:
        yield (
            f"{counted(len(graph.at_breaker), 'feeder')} whose PAC_INI lies on no span, "
            f"started at the breaker instead: {abridged(graph.at_breaker)}"
        )
    served = {
        zones.tree[zones.of_node[n]].feeder.id
        for n, number in graph.network.customers.items()
        if number and n in zones.of_node
    }
    if idle := [code for name, code in graph.feeders.items() if name not in served]:
        yield (
            f"{counted(len(idle), 'feeder')} without an active customer, which no limit or "
            f"calibration concerns: {abridged(idle)}"
        )
    started = set(graph.feeders.values())
    if headless := [feeder for feeder in part.heads if feeder not in started]:
        yield (
            f"{counted(len(headless), 'feeder')} whose PAC_INI lies on no span, "
            f"left out: {abridged(headless)}"
        )


def _left_out(part: Part, graph: FilingGraph, zones: Zones) -> Iterator[str]:
    branches = graph.network.branches
    cut_off = [
        index
        for index, row in enumerate(graph.rows)
        if branches[index].closed and index not in zones.of_branch and part.owns(row)
    ]
    on_lines = nodes_of([*part.spans, *part.devices, *part.regulators])
    loose = [u for u in part.transformers if u.nodes[0] not in on_lines and part.owns(u)]
    loose = [unit for unit in loose if secondary(unit.id) not in zones.of_node]
    unconnected = {unit.id for unit in loose}
    adrift = [index for index in cut_off if graph.rows[index].id not in unconnected]
    islands = components([branches[index].nodes for index in adrift])

    lost: Counter[bool] = Counter()
    for group in part.customers:
        if part.owns(group) and graph.node_of(group) not in zones.of_node:
            lost[group.node in islands] += group.number
    if adrift:
        rows = [graph.rows[index] for index in adrift]
        kilometres = sum(row.kilometres for row in rows if isinstance(row, Span))
        yield (
            f"{counted(len(set(islands.values())), 'island')} that no head reaches, with "
            f"{_ids(rows)}: {counted(lost[True], 'customer')} and {kilometres:,.3f} km are left out"
        )
    if loose:
        yield f"{counted(len(loose), 'orphan transformer')} on no line, left out: {_ids(loose)}"
    if lost[False]:
        yield (
            f"{counted(lost[False], 'orphan customer')} whose transformer or node is on no line "
            "or not in the filing, left out"
        )


def _devices(part: Part, graph: FilingGraph, zones: Zones) -> Iterator[str]:
    own = [unit for unit in part.devices if part.owns(unit) or _touches(unit, zones)]
    if unknown := Counter(unit.kind or "blank" for unit in own if not unit.is_known):
        codes = ", ".join(f"{number:,} of {code}" for code, number in sorted(unknown.items()))
        yield (
            f"{counted(unknown.total(), 'device')} with an unknown code in TIP_UNID ({codes}): "
            "they start no section and make no tie, and a closed one conducts"
        )
    if unclear := [unit for unit in own if unit.state not in (schema.OPEN, schema.CLOSED)]:
        yield (
            f"{counted(len(unclear), 'device')} whose P_N_OPE is neither A nor F, "
            f"taken as closed: {_ids(unclear)}"
        )
    tied = {graph.rows[index] for index in zones.ties}
    opened = [unit for unit in own if unit in part.ties]
    if drawn := [u for u in opened if u in tied and set(part.ties[u]) != set(u.nodes)]:
        yield (
            f"{counted(len(drawn), 'tie')} found by geometry: an open device with a dangling "
            f"terminal joins the line that ends within {SAME_POLE_METRES:g} m of it"
        )
    if idle := [unit for unit in opened if unit not in tied]:
        yield (
            f"{counted(len(idle), 'open device')} not between two supplied sections, "
            f"and so no tie: {_ids(idle)}"
        )


def _touches(unit: Unit, zones: Zones) -> bool:
    return any(node in zones.of_node for node in unit.nodes)


def _rows(part: Part, reached: Sequence[Span | Unit]) -> Iterator[str]:
    layers = {
        "device": part.devices,
        "regulator": part.regulators,
        "transformer": part.transformers,
    }
    for noun, units in layers.items():
        if inactive := [unit for unit in units if not unit.active and part.owns(unit)]:
            yield (
                f"{counted(len(inactive), f'inactive {noun}')}, left out without cutting off "
                f"any customer: {_ids(inactive)}"
            )
    if count := sum(group.inactive for group in part.customers if part.owns(group)):
        yield f"{counted(count, 'inactive customer record')}, not counted"
    if count := sum(group.incomplete for group in part.customers if part.owns(group)):
        yield (
            f"{counted(count, 'customer')} with a blank or negative FIC or DIC: it counts as 0, "
            "so the measured means may be too low"
        )
    if unmeasured := [row for row in reached if isinstance(row, Span) and not row.stated]:
        yield (
            f"{counted(len(unmeasured), 'span')} without a proper COMP, given the drawn length: "
            f"{_ids(unmeasured)}"
        )
    if repeated := [name for name, uses in Counter(r.id for r in reached).items() if uses > 1]:
        yield (
            f"{counted(len(repeated), 'COD_ID')} used more than once in a layer, "
            f"told apart by #2, #3 and so on: {abridged(repeated)}"
        )
    if part.unknown_supports:
        yield (
            f"{counted(part.unknown_supports, 'support')} that spans name but "
            f"{schema.SUPPORTS.names[0]} lacks, left out"
        )
