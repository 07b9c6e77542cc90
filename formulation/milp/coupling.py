"""What ties the blocks of a MILP together: the objective and a row per limit and year."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...instances.model.arrays import Floats, Ints
from ..lattice.problem import Problem
from .blocks import Blocks
from .program import ROW_SCALE, Program


class Effects(NamedTuple):
    """What one unit of a column adds to its block's least rate and spending in a year.

    One entry per column, in each array. No effect is negative.
    """

    column: Ints
    block: Ints
    year: Ints
    growth: Floats
    level_cost: Floats
    """Per unit of size."""
    tally: Ints
    """The integer column that decides this one's value: itself, or a count."""

    def followed_by(self, other: "Effects") -> "Effects":
        return Effects._make(map(np.concatenate, zip(self, other, strict=True)))


class Floor(NamedTuple):
    """[year, block]: what one unit of a block has when all its columns are zero."""

    growth: Floats
    level_cost: Floats


class Coupling:
    """The rows, each shifted by its least possible use and scaled by what is then left.

    That makes them free of units, and keeps a fixed part from swamping the variable one.
    """

    def __init__(self, problem: Problem, blocks: Blocks, effects: Effects, floor: Floor) -> None:
        items, rows, horizon = blocks.items, len(problem.capacity), problem.horizon
        block, year = effects.block, effects.year
        rate, spending = effects.growth * items.rate[block], effects.level_cost * items.size[block]
        least_rate = floor.growth * items.rate * blocks.supply
        least_spending = floor.level_cost * items.size * blocks.supply
        per_money, per_failure = replace(problem, items=items).unit_prices()
        self.cost = spending * per_money[year, block] + rate * per_failure[year, block]
        """Per effect."""
        fixed_cost = (least_spending * per_money + least_rate * per_failure).sum()
        self.offset = problem.offset + float(fixed_cost)

        paid = problem.on_spending
        row = items.limit[block] * horizon + year[:, None]
        use = np.where(paid, spending[:, None], rate[:, None]) * items.weight[block]
        least_row = items.limit * horizon + np.arange(horizon)[:, None, None]
        least = np.where(paid, least_spending[..., None], least_rate[..., None]) * items.weight
        room = problem.capacity - np.bincount(least_row.ravel(), least.ravel(), rows)[:rows]
        self.limit = np.where(room >= 0, ROW_SCALE, -ROW_SCALE)
        fallback = np.where(problem.capacity > 0, 1e-12 * problem.capacity, 1.0)
        self.scale = self.limit / np.where(room != 0, room, fallback)
        """Per row: its coefficients, per unit of its index."""

        entered = (use > 0) & (row < rows)
        self.effect, self.row = np.nonzero(entered)[0], row[entered]
        """Per entry of the rows, like `value` and `banned`."""
        whole = blocks.integer[block[self.effect]]
        self.banned = use[entered] > room[self.row] * np.where(whole, 1, 1e9)
        """Whether the entry's column breaks the row on its own."""
        self.value = np.where(self.banned, 2 * ROW_SCALE, use[entered] * self.scale[self.row])
        self._problem, self._effects = problem, effects

    def add_to(self, program: Program) -> Ints:
        """Returns the rows' numbers."""
        column = self._effects.column
        cost, upper = program.cost.copy(), program.upper.copy()
        cost[column] = self.cost
        cost[column[self.effect[self.banned]]] = upper[column[self.effect[self.banned]]] = 0
        program.cost, program.upper, program.offset = cost, upper, self.offset
        rows = program.add_rows(self.limit)
        program.add_entries(rows[self.row], column[self.effect], self.value * ~self.banned)
        program.add_tightening(rows, self._problem.tightening, self.scale)
        return rows

    def tallies(self, row: int) -> list[Ints]:
        """As `Encoding.tallies`."""
        effect, value = self.effect[self.row == row], self.value[self.row == row]
        tally = self._effects.tally[effect]
        own = tally == self._effects.column[effect]
        return [*equal_coefficients(tally[own], value[own]), *np.unique(tally[~own])[:, None]]


def equal_coefficients(columns: Ints, coefficients: Floats) -> list[Ints]:
    """The tallies of a row whose columns are all integer and whose coefficients are positive."""
    order = np.argsort(coefficients)
    steps = np.diff(coefficients[order]) > 1e-13 * coefficients[order][1:]
    return np.split(columns[order], np.flatnonzero(steps) + 1)
