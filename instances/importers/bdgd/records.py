"""A filing's rows as records."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..zoning.network import Location
from . import schema
from .geodatabase import Geodatabase, Layer, Rows
from .geometry import kilometres_along, points_of


class Span(NamedTuple):
    id: str
    nodes: tuple[str, str]
    feeder: str
    area: str
    kilometres: float
    stated: bool
    """Whether the filing states that length. Otherwise it is the drawn one."""
    supports: tuple[str, str]
    location: Location | None


class Unit(NamedTuple):
    """A device, a regulator or a transformer."""

    id: str
    nodes: tuple[str, str]
    feeder: str
    active: bool
    kind: str
    state: str
    location: Location | None

    @property
    def is_open(self) -> bool:
        return self.state == schema.OPEN

    @property
    def is_known(self) -> bool:
        return self.kind in schema.PROTECTIVE or self.kind in schema.SWITCHES


class Customers(NamedTuple):
    """The customers at one place. Nothing that could identify one of them is read."""

    node: str
    feeder: str
    area: str
    inactive: int
    number: int
    """The active customers, who alone count."""
    incomplete: int
    """How many of those lack a proper FIC or DIC in some month."""
    interruptions: float
    """The sum of their FIC over the year."""
    hours: float
    """The sum of their DIC."""


def qualified(layer: str, code: str) -> str:
    """COD_ID alone will not do as an id, as the layers use the same ones."""
    return f"{layer}:{code}"


def secondary(transformer: str) -> str:
    """The node of a transformer's customers."""
    return f"below {transformer}"


def nodes_of(rows: Iterable[Span | Unit]) -> set[str]:
    return {node for row in rows for node in row.nodes}


def spans_in(table: Layer, parts: Iterable[Rows]) -> Iterator[Span]:
    for rows in parts:
        columns = zip(
            _identified(table, rows),
            rows.text("CTMT"),
            rows.text("CONJ"),
            rows.amounts("COMP").tolist(),
            zip(rows.text("PN_CON_1"), rows.text("PN_CON_2"), strict=True),
            map(points_of, rows.shapes),
            strict=True,
        )
        for (name, nodes), feeder, area, metres, supports, line in columns:
            stated = 0 <= metres < np.inf
            kilometres = metres / 1000 if stated else kilometres_along(line or ())
            yield Span(name, nodes, feeder, area, round(kilometres, 12), stated, supports, line)


def units_in(table: Layer, parts: Iterable[Rows]) -> Iterator[Unit]:
    for rows in parts:
        columns = zip(
            _identified(table, rows),
            rows.text("CTMT"),
            _active(rows),
            rows.text("TIP_UNID"),
            map(str.upper, rows.text("P_N_OPE")),
            map(points_of, rows.shapes),
            strict=True,
        )
        for (name, nodes), *details in columns:
            yield Unit(name, nodes, *details)


def _identified(table: Layer, rows: Rows) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each row's id and nodes. Terminals left blank must not be taken for one node."""
    columns = rows.numbers, rows.text("COD_ID"), rows.text("PAC_1"), rows.text("PAC_2")
    for number, code, first, second in zip(*columns, strict=True):
        name = qualified(table.name, code or f"row {number}")
        yield name, (first or f"start of {name}", second or f"end of {name}")


def _active(rows: Rows) -> list[bool]:
    return [state.upper() in (schema.ACTIVE, "") for state in rows.text("SIT_ATIV")]


def measured_columns(filing: Geodatabase, table: Layer, index: str) -> list[str]:
    """The columns of FIC or DIC: one for each month, or in older filings one for the year."""
    monthly = [f"{index}_{month:02}" for month in range(1, 13)]
    missing = [column for column in monthly if column not in table]
    if not missing:
        return monthly
    if index in table:
        return [index]
    named = ", ".join(missing) if len(missing) < len(monthly) else f"{monthly[0]} to {monthly[-1]}"
    raise InputError(
        f"{filing.path}: layer {table.name} has no column {named}, which --calibrate needs"
    )


def customers_in(
    filing: Geodatabase, layer: schema.LayerSchema, any_of: Iterable[str], *, measured: bool
) -> Iterator[Customers]:
    """The customers that meet one of the conditions. FIC and DIC are read only if `measured`."""
    table, transformers = filing[layer], filing[schema.TRANSFORMERS].name
    fic, dic = (measured_columns(filing, table, i) if measured else [] for i in ("FIC", "DIC"))
    for rows in table.read(*any_of, shapes=False, more=[*fic, *dic]):
        places: dict[tuple[str, str, str], int] = {}
        keys = zip(rows.text(layer.required[0]), rows.text("CTMT"), rows.text("CONJ"), strict=True)
        place = np.array([places.setdefault(key, len(places)) for key in keys], dtype=int)
        active = np.array(_active(rows), dtype=float)
        (interruptions, lacks_fic), (hours, lacks_dic) = _total(rows, fic), _total(rows, dic)
        of_active = (1, lacks_fic | lacks_dic, interruptions, hours)
        figures = (1 - active, *(active * figure for figure in of_active))
        sums = zip(*(np.bincount(place, figure).tolist() for figure in figures), strict=True)
        for (at, feeder, area), (*counts, fic_sum, dic_sum) in zip(places, sums, strict=True):
            node = secondary(qualified(transformers, at)) if layer is schema.LOW_VOLTAGE else at
            inactive, number, incomplete = map(int, counts)
            yield Customers(node, feeder, area, inactive, number, incomplete, fic_sum, dic_sum)


def _total(rows: Rows, columns: Iterable[str]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each row's sum over the months that have a proper figure, and whether any month has none."""
    total, lacking = np.zeros(len(rows.numbers)), np.zeros(len(rows.numbers), dtype=bool)
    for figures in map(rows.amounts, columns):
        proper = np.isfinite(figures) & (figures >= 0)
        total += np.where(proper, figures, 0)
        lacking |= ~proper
    return total, lacking


def commonest(counts: Counter[str]) -> str:
    """The most frequent name. A tie goes to the first by name, so row order cannot decide it."""
    return min(counts, key=lambda name: (-counts[name], name))
