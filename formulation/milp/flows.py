"""The lattice formulation as data: arcs, their coefficients, and reading a flow back."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...instances.arrays import Floats, Ints
from ..lattice.paths import arcs_within
from ..lattice.problem import Problem, Schedules
from .blocks import Blocks
from .highs import Program
from .proof import ROW_SCALE, equal_coefficients


class TooManyArcs(Exception):
    pass


class Coupling(NamedTuple):
    """One coupling row, over the arcs that use more of it than they must."""

    arcs: Ints
    coefficients: Floats
    limit: float
    scale: float
    """The row's coefficients, per unit of FEC or spending."""
    banned: Ints
    """Arcs that break the row on their own."""


@dataclass(frozen=True)
class Flows:
    """One entry per arc, in each array."""

    problem: Problem
    blocks: Blocks
    block: Ints
    year: Ints
    tail: Ints
    head: Ints
    rung: Ints
    cost: Floats
    fec: Floats
    spending: Floats

    @staticmethod
    def build(
        problem: Problem,
        blocks: Blocks,
        most_arcs: int,
        prices: Floats | None = None,
        allowance: float = np.inf,
    ) -> "Flows":
        """All arcs, or only those on schedules whose reduced cost is within `allowance`."""
        units = replace(problem, items=blocks.items)
        tariff = problem.tariff(np.zeros(len(problem.capacity)) if prices is None else prices)
        room = min(most_arcs, units.arc_count) + 1
        tables: list[Ints] = [np.zeros((0, 5), dtype=np.int64)]
        growths = [np.zeros(0)]
        for lattice, batch in units.batches():
            within = allowance * blocks.stretch[batch]
            items = blocks.items.take(batch)
            table, growth = arcs_within(lattice, problem.ladder, items, tariff, within, room)
            if (room := room - len(table)) <= 0:
                raise TooManyArcs
            table[:, 0] = batch[table[:, 0]]
            tables.append(table.copy())
            growths.append(growth.copy())
        block, year, tail, head, rung = np.concatenate(tables).T
        item = blocks.items.take(block)
        rate = item.rate * np.concatenate(growths)
        spending = item.size * problem.ladder.cost[item.kind, rung]
        cost = problem.discount[year] * (spending + rate * item.corrective_cost)
        fec = rate * item.weight
        return Flows(problem, blocks, block, year, tail, head, rung, cost, fec, spending)

    def __len__(self) -> int:
        return len(self.block)

    @cached_property
    def couplings(self) -> list[Coupling]:
        """The rows, each shifted by its least possible use and scaled by what is then left.

        That makes them free of units, and keeps a fixed part from swamping the variable one.
        """
        rows, horizon = [], self.problem.horizon
        for row, capacity in enumerate(self.problem.capacity):
            arcs = np.flatnonzero(self.year == row % horizon)
            use, block = (self.fec if row < horizon else self.spending)[arcs], self.block[arcs]
            least = np.full(len(self.blocks.supply), np.inf)
            np.minimum.at(least, block, use)
            excess, room = use - least[block], capacity - (least * self.blocks.supply).sum()
            fits = np.where(self.blocks.integer[block], excess <= room, excess <= room * 1e9)
            used = fits & (excess > 0)
            limit = ROW_SCALE if room >= 0 else -ROW_SCALE
            scale = limit / (room or 1e-12 * capacity or 1.0)
            rows.append(Coupling(arcs[used], excess[used] * scale, limit, scale, arcs[~fits]))
        return rows

    @cached_property
    def upper(self) -> Ints:
        upper = self.blocks.supply[self.block]
        for row in self.couplings:
            upper[row.banned] = 0
        return upper

    def program(self) -> Program:
        """The matrix form, for reduced models that nobody needs to see in Pyomo."""
        arcs, stride = np.arange(len(self)), self.head.max(initial=0) + 1
        nodes, leaves = np.unique(self.block * stride + self.tail, return_inverse=True)
        inner = arcs[self.year < self.problem.horizon - 1]
        enters = np.searchsorted(nodes, (self.block * stride + self.head)[inner])
        supply = np.where(nodes % stride == 0, self.blocks.supply[nodes // stride], 0.0)
        rows = self.couplings
        coupling_rows = [np.full(len(row.arcs), len(nodes) + at) for at, row in enumerate(rows)]
        program = Program(
            cost=np.where(self.upper > 0, self.cost, 0.0),
            offset=self.problem.offset,
            lower=np.zeros(len(self)),
            upper=self.upper.astype(float),
            integer=self.blocks.integer[self.block],
            row=np.concatenate([leaves, enters, *coupling_rows]),
            column=np.concatenate([arcs, inner, *(row.arcs for row in rows)]),
            value=np.concatenate(
                [np.ones(len(self)), -np.ones(len(inner)), *(row.coefficients for row in rows)]
            ),
            row_lower=np.concatenate([supply, np.full(len(rows), -np.inf)]),
            row_upper=np.concatenate([supply, [row.limit for row in rows]]),
        )
        if not (squeeze := self.problem.squeeze).any():
            return program
        places = len(nodes) + np.arange(len(rows))
        return program.with_share(-squeeze.max(), places, squeeze * [row.scale for row in rows])

    def tallies(self, row: int) -> list[Ints]:
        return equal_coefficients(self.couplings[row].arcs, self.couplings[row].coefficients)

    def schedules(self, flow: Floats) -> Schedules:
        """Split each integer block's flow into paths, one per item. Other items get rung 0."""
        units = np.rint(flow[: len(self)]).astype(int) * self.blocks.integer[self.block]
        leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
        for arc in np.flatnonzero(units).tolist():
            leaving[self.block[arc], self.tail[arc]] += [arc] * units[arc]
        schedules = self.problem.cheapest()
        for item in np.flatnonzero(self.blocks.integer[self.blocks.block_of]):
            node = 0
            for year in range(self.problem.horizon):
                arc = leaving[self.blocks.block_of[item], node].pop()
                schedules[item, year], node = self.rung[arc], self.head[arc]
        return schedules
