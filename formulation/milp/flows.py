"""The lattice formulation: each block sends its items through its graph of level counts."""

from collections import defaultdict

import numpy as np

from ...instances.arrays import Floats, Ints
from ..lattice.ladder import Rungs
from ..lattice.problem import Problem
from .arcs import Arcs
from .blocks import Blocks
from .coupling import Effects, Floor
from .program import Program


class Flows:
    """Adds a column per arc to a program, with a row per node that conserves the flow."""

    def __init__(self, program: Program, problem: Problem, blocks: Blocks, arcs: Arcs) -> None:
        self._blocks, self._arcs = blocks, arcs
        block, year = arcs.block, arcs.year
        self.columns = program.add_columns(blocks.supply[block], integer=blocks.integer[block])

        stride = arcs.head.max(initial=0) + 1
        nodes, leaves = np.unique(block * stride + arcs.tail, return_inverse=True)
        supply = np.where(nodes % stride == 0, blocks.supply[nodes // stride], 0)
        rows = program.add_rows(supply, lower=supply)
        inner = year < problem.horizon - 1
        enters = np.searchsorted(nodes, (block * stride + arcs.head)[inner])
        program.add_entries(rows[leaves], self.columns)
        program.add_entries(rows[enters], self.columns[inner], -1)

        level_cost = problem.ladder.cost[blocks.items.kind[block], year, arcs.rung]
        shape = problem.horizon, len(blocks.supply)
        least_growth = least_by_year(shape, arcs, arcs.growth)
        least_cost = least_by_year(shape, arcs, level_cost)
        self.floor = Floor(least_growth, least_cost)
        above = arcs.growth - least_growth[year, block], level_cost - least_cost[year, block]
        self.effects = Effects(self.columns, block, year, *above, self.columns)

    def read(self, solution: Floats, rungs: Rungs) -> None:
        """Split each integer block's flow into paths, and write one for each of its items."""
        arcs, blocks = self._arcs, self._blocks
        units = np.rint(solution[self.columns]).astype(int) * blocks.integer[arcs.block]
        leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
        for arc in np.flatnonzero(units).tolist():
            leaving[arcs.block[arc], arcs.tail[arc]] += [arc] * units[arc]
        for item in np.flatnonzero(np.isin(blocks.block_of, arcs.block[units > 0])):
            node = 0
            for year in range(len(rungs)):
                arc = leaving[blocks.block_of[item], node].pop()
                rungs[year, item], node = arcs.rung[arc], arcs.head[arc]


def least_by_year(shape: tuple[int, int], arcs: Arcs, values: Floats | Ints) -> Floats:
    """[year, block]: the least of the arcs' values. Zero for a block with no arcs."""
    least = np.full(shape, np.inf)
    np.minimum.at(least, (arcs.year, arcs.block), values)
    return np.where(least < np.inf, least, 0.0)
