"""Reading the part of a filing that was asked for, and of the rest only what borders on it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from scipy.spatial import KDTree

from ...errors import InputError, suggestion
from ...wording import abridged
from ..zoning.network import Location
from . import schema
from .geodatabase import Geodatabase
from .geometry import Box, box_around, in_metres, points_of
from .records import Customers, Span, Unit, commonest, customers_in, nodes_of, spans_in, units_in

Progress = Callable[[str, int, int], None]
"""Called with a stage, the steps done and the steps in all."""

SAME_POLE_METRES = 2.0
"""Points this close are taken to be on one pole. It finds 22 of the 23 ties of Mux's filing."""
_BORDER_METRES = 200.0
"""How far around the chosen spans others are read: a generous margin for finding ties."""
_STEPS = 7
"""How often `read_part` reports progress after its start."""


class Part(NamedTuple):
    """The rows of the chosen feeders, or of the whole filing."""

    heads: dict[str, str]
    """The PAC_INI of each chosen feeder."""
    whole: bool
    areas: dict[str, Counter[str]]
    """For each feeder that was looked at, its customers by conjunto; without any, its spans."""
    customers: list[Customers]
    spans: list[Span]
    devices: list[Unit]
    regulators: list[Unit]
    transformers: list[Unit]
    poles: dict[str, Location | None]
    unknown_supports: int
    ties: dict[Unit, tuple[str, ...]]
    """The nodes that each open device would join, as far as they were found."""
    outside: set[str]
    """Nodes of the other feeders nearby."""

    def owns(self, row: Span | Unit | Customers) -> bool:
        """Whether the row should be missed if no head reaches it."""
        return self.whole or row.feeder in self.heads


def read_part(
    filing: Geodatabase,
    areas: Collection[str],
    feeders: Collection[str],
    progress: Progress,
    *,
    measured: bool,
) -> Part:
    """The `feeders`, and those that go to one of the `areas`. With neither, all of them."""
    steps = iter(range(_STEPS + 1))

    def advance() -> None:
        progress("reading", next(steps), _STEPS)

    advance()
    heads, whole = _heads(filing, feeders), not (areas or feeders)
    nearby = None if whole else {*feeders, *_passing_through(filing, areas)}
    advance()
    customers = _customers(filing, nearby, areas, measured)
    if nearby is not None and (more := {c.feeder for c in customers if c.feeder in heads} - nearby):
        nearby |= more
        customers = _customers(filing, nearby, areas, measured)
    advance()
    table = filing[schema.SPANS]
    spans = list(spans_in(table, table.read(*_on(filing, schema.SPANS, nearby))))
    shares = _shares(customers, spans)
    if not whole:
        in_areas = {feeder for feeder, share in shares.items() if commonest(share) in areas}
        _require_feeders(filing, areas, shares)
        heads = {f: head for f, head in heads.items() if f in feeders or f in in_areas}
        spans = [span for span in spans if span.feeder in heads or not span.feeder]
    advance()
    chosen = None if whole else heads
    devices, regulators, transformers = (
        _units(filing, layer, chosen)
        for layer in (schema.DEVICES, schema.REGULATORS, schema.TRANSFORMERS)
    )
    advance()
    own = [span for span in spans if whole or span.feeder]
    box = None if whole else box_around((span.location for span in own), _BORDER_METRES)
    poles, unknown = _poles(filing, spans, box)
    advance()
    others = _other_spans(filing, heads, box=box) if box else []
    advance()
    opened = [unit for unit in devices if unit.is_open and unit.is_known and unit.active]
    units = [unit for unit in (*devices, *regulators) if not unit.is_open]
    ties = _tie_ends(opened, [*spans, *others], units)
    if not whole and (far := _far_terminals(ties, own)):
        others += _other_spans(filing, heads, *(table.among(c, far) for c in ("PAC_1", "PAC_2")))
        ties = _tie_ends(opened, [*spans, *others], units)
    advance()
    outside = nodes_of(others) - nodes_of(own) - set(heads.values())
    rows = customers, spans, devices, regulators, transformers
    return Part(heads, whole, shares, *rows, poles, unknown, ties, outside)


def _heads(filing: Geodatabase, asked: Iterable[str]) -> dict[str, str]:
    heads: dict[str, str] = {}
    for rows in filing[schema.FEEDERS].read(shapes=False):
        heads.update(zip(rows.text("COD_ID"), rows.text("PAC_INI"), strict=True))
    heads.pop("", None)
    for feeder in asked:
        if feeder not in heads:
            raise InputError(f"{filing.path}: there is no feeder {_among(feeder, heads)}")
    return heads


def _among(name: str, known: Collection[str]) -> str:
    return (
        f"{name!r} (it has {abridged(sorted(known), most=20) or 'none'}){suggestion(name, known)}"
    )


def _passing_through(filing: Geodatabase, areas: Collection[str]) -> Iterator[str]:
    table = filing[schema.SPANS]
    for rows in table.read(table.among("CONJ", areas), shapes=False) if areas else ():
        yield from filter(None, rows.text("CTMT"))


def _require_feeders(
    filing: Geodatabase, areas: Iterable[str], shares: dict[str, Counter[str]]
) -> None:
    for area in sorted(set(areas) - set(map(commonest, shares.values()))):
        if passing := ", ".join(feeder for feeder, share in shares.items() if area in share):
            raise InputError(
                f"{filing.path}: no feeder has most of its customers in conjunto {area}. "
                f"These have some there, and --feeder picks them: {passing}"
            )
        parts = filing[schema.SPANS].read(shapes=False)
        known = {name for rows in parts for name in rows.text("CONJ") if name}
        if area in known:
            raise InputError(f"{filing.path}: conjunto {area} has no active customer")
        raise InputError(f"{filing.path}: there is no conjunto {_among(area, known)}")


def _on(
    filing: Geodatabase, layer: schema.LayerSchema, feeders: Collection[str] | None
) -> list[str]:
    """The condition for rows filed under the feeders or under none; no condition for None."""
    return [] if feeders is None else [filing[layer].among("CTMT", {*feeders, ""})]


def _customers(
    filing: Geodatabase, feeders: Collection[str] | None, areas: Collection[str], measured: bool
) -> list[Customers]:
    found: list[Customers] = []
    for layer in (schema.LOW_VOLTAGE, schema.MEDIUM_VOLTAGE):
        if layer in filing:
            in_areas = [filing[layer].among("CONJ", areas)] if areas else []
            any_of = _on(filing, layer, feeders) + in_areas
            found += customers_in(filing, layer, any_of, measured=measured)
    return found


def _shares(customers: Iterable[Customers], spans: Iterable[Span]) -> dict[str, Counter[str]]:
    served: dict[str, Counter[str]] = defaultdict(Counter)
    for group in customers:
        if group.number and group.feeder and group.area:
            served[group.feeder][group.area] += group.number
    crossed: dict[str, Counter[str]] = defaultdict(Counter)
    for span in spans:
        if span.feeder and span.area:
            crossed[span.feeder][span.area] += 1
    return {feeder: Counter([commonest(share)]) for feeder, share in crossed.items()} | served


def _units(
    filing: Geodatabase, layer: schema.LayerSchema, feeders: Collection[str] | None
) -> list[Unit]:
    if layer not in filing:
        return []
    table, any_of = filing[layer], _on(filing, layer, feeders)
    if any_of and layer is schema.DEVICES:  # A tie may be filed under the feeder at its far end.
        any_of.append(table.among("P_N_OPE", [schema.OPEN]))
    return list(units_in(table, table.read(*any_of)))


def _poles(
    filing: Geodatabase, spans: Iterable[Span], box: Box | None
) -> tuple[dict[str, Location | None], int]:
    """The poles that carry the spans, and how many of their supports are not in the filing."""
    if schema.SUPPORTS not in filing:
        return {}, 0
    poles = {}
    missing = {support for span in spans for support in span.supports if support}
    for within in dict.fromkeys((box, None)):
        for rows in filing[schema.SUPPORTS].read(box=within) if missing else ():
            columns = rows.text("COD_ID"), rows.text("TIP_PN"), rows.shapes
            for code, kind, shape in zip(*columns, strict=True):
                if code in missing:
                    missing.remove(code)
                    if kind.upper() in schema.POLES:
                        poles[code] = points_of(shape)
    return poles, len(missing)


def _other_spans(
    filing: Geodatabase, chosen: Collection[str], *any_of: str, box: Box | None = None
) -> list[Span]:
    table = filing[schema.SPANS]
    spans = spans_in(table, table.read(*any_of, box=box))
    return [span for span in spans if span.feeder and span.feeder not in chosen]


def _far_terminals(ties: dict[Unit, tuple[str, ...]], spans: Sequence[Span]) -> set[str]:
    """Of the open devices on these spans, the terminals that lead to nothing read so far."""
    nodes = nodes_of(spans)
    loose = [unit for unit, ends in ties.items() if len(ends) == 1 and ends[0] in nodes]
    return nodes_of(loose) - nodes


def _tie_ends(
    opened: Sequence[Unit], spans: Sequence[Span], closed: Sequence[Unit]
) -> dict[Unit, tuple[str, ...]]:
    """Up to two nodes that each open device would join.

    Filings often leave a terminal dangling. It is then given to a line that ends beside it.
    """
    degree = Counter(node for rows in (spans, closed) for row in rows for node in row.nodes)
    found = {}
    for unit, beside in zip(opened, _ending_beside(opened, spans), strict=True):
        ends = [node for node in unit.nodes if node in degree]
        # A line that stops here is likelier to be the far side than one that passes by.
        for span in sorted(beside, key=lambda span: all(degree[n] > 1 for n in span.nodes)):
            if len(ends) < 2 and not set(ends).intersection(span.nodes):
                ends.append(min(span.nodes, key=degree.__getitem__))
        found[unit] = tuple(ends)
    return found


def _ending_beside(units: Sequence[Unit], spans: Sequence[Span]) -> Iterator[list[Span]]:
    """For each unit, the spans that end on its pole, the nearest first."""
    drawn = [(span, span.location[end]) for span in spans if span.location for end in (0, -1)]
    places = in_metres([point for _, point in drawn])
    tree = KDTree(places)
    for unit in units:
        if not unit.location:
            yield []
            continue
        here = in_metres(unit.location)[0]
        near = tree.query_ball_point(here, SAME_POLE_METRES, return_sorted=True)
        order = ((places[near] - here) ** 2).sum(axis=1).argsort(kind="stable")
        yield [drawn[near[at]][0] for at in order]
