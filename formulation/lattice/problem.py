"""An instance seen as independent items that share a few capacities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...instances import InputError, Instance
from ...instances.arrays import Floats, Ints, Plan
from ..evaluator import FEASIBILITY_TOLERANCE
from ..result import Multipliers
from ..runtime.clock import Clock
from .graph import MAX_NODES, Lattice, arc_count, build_lattice, node_count
from .levels import Ladder, build_ladder
from .paths import Items, Tariff, add_up, detours, shortest_paths

Schedules = Ints
"""[item, year]: rungs."""

_ARCS_BETWEEN_CLOCK_CHECKS = 20_000_000


class Totals(NamedTuple):
    cost: Floats
    usage: Floats
    """[..., row]."""


@dataclass(frozen=True)
class Problem:
    """The coupling rows are each year's FEC and then, under a budget, each year's spending."""

    items: Items
    ladder: Ladder
    discount: Floats
    capacity: Floats
    """Per row, what the items may use together, tolerance included."""
    clock: Clock
    members: Ints
    """The items' places in the instance."""
    squeeze: Floats
    """Zero when minimising cost. When minimising FEC, a share s from 0 to 1 is chosen too: it
    takes s × squeeze off each row's capacity, and s × max(squeeze) off the objective."""
    offset: float = 0.0
    """The objective's constant part."""
    settled: Plan | None = None
    """Holds the levels of the instance's other items."""

    @staticmethod
    def of(instance: Instance, clock: Clock, *, keep_dominated: bool = False) -> "Problem":
        data, slack = instance.arrays, 1 + FEASIBILITY_TOLERANCE
        capacity = data.fec_limit * slack - data.base_fec
        if instance.budget is not None:
            capacity = np.concatenate([capacity, data.budget * slack])
        items = Items(data.kind, data.size, data.rate, data.weight, data.corrective_cost)
        ladder = build_ladder(instance, keep_dominated=keep_dominated)
        # Writable copies, or Numba would compile every kernel for read-only arrays as well.
        members = np.arange(len(data.kind))
        items, discount = items.take(members), data.discount.copy()
        return Problem(items, ladder, discount, capacity, clock, members, 0 * capacity)

    def __len__(self) -> int:
        return len(self.items.kind)

    @property
    def horizon(self) -> int:
        return len(self.discount)

    @property
    def heights(self) -> Ints:
        return self.ladder.height[self.items.kind]

    @property
    def fits_lattice(self) -> bool:
        return node_count(int(self.heights.max(initial=1)), self.horizon) <= MAX_NODES

    @property
    def arc_count(self) -> int:
        counts = enumerate(np.bincount(self.heights).tolist())
        return sum(count * arc_count(rungs, self.horizon) for rungs, count in counts if count)

    def require_lattice(self) -> None:
        if not self.fits_lattice:
            rungs = int(self.heights.max())
            raise InputError(
                f"{rungs} levels over {self.horizon} years make a lattice of "
                f"{node_count(rungs, self.horizon):,} nodes, over the limit of {MAX_NODES:,}"
            )

    def take(self, chosen: Ints) -> "Problem":
        return replace(self, items=self.items.take(chosen), members=self.members[chosen])

    def restricted(self, free: Ints, schedules: Schedules) -> "Problem":
        """The problem of the `free` items alone, while the others keep their `schedules`."""
        fixed = np.delete(np.arange(len(self)), free)
        cost, usage = self.take(fixed).total(schedules[fixed])
        rest = self.take(free)
        return replace(
            rest, capacity=self.capacity - usage, offset=cost, settled=self.plan(schedules)
        )

    def minimising_fec(self, years: NDArray[np.bool_], ceiling: float) -> "Problem":
        """Minimise the worst FEC among `years`, whose limit is `ceiling`, and forget the cost."""
        squeeze = np.zeros(len(self.capacity))
        squeeze[: self.horizon] = years * ceiling
        return replace(self, discount=0 * self.discount, offset=ceiling, squeeze=squeeze)

    def plan(self, schedules: Schedules) -> Plan:
        """Of the whole instance."""
        levels = self.ladder.level[self.items.kind, schedules.T]
        if self.settled is None:
            return levels
        plan = self.settled.copy()
        plan[:, self.members] = levels
        return plan

    def schedules(self, plan: Plan) -> Schedules:
        return np.ascontiguousarray(self.ladder.rung[self.items.kind, plan[:, self.members]].T)

    def strongest(self) -> Schedules:
        return np.repeat((self.heights - 1).astype(np.int8)[:, None], self.horizon, axis=1)

    def cheapest(self) -> Schedules:
        return np.zeros((len(self), self.horizon), dtype=np.int8)

    def fallbacks(self) -> list[Plan]:
        """To have in hand before any search: the best for the FEC, and the best for a budget."""
        return [self.plan(self.strongest()), self.plan(self.cheapest())]

    def bulk(self, prices: Floats) -> Floats:
        """Per item: roughly the money that hangs on one year's choice between its extremes.

        The lesser of its cost and its priced gain, as only an item where they match is in doubt.
        """
        items, ladder, top = self.items, self.ladder, self.heights - 1
        cost = items.size * (ladder.cost[items.kind, top] - ladder.cost[items.kind, 0])
        relief = ladder.multiplier[items.kind, 0] - ladder.multiplier[items.kind, top]
        spending, repairs, fec = self.tariff(prices)
        per_failure = fec.sum() * items.weight + repairs.max() * items.corrective_cost
        return np.minimum(cost * spending.max(), items.rate * relief * per_failure)

    def tariff(self, prices: Floats, *, with_cost: bool = True) -> Tariff:
        fec, budget, _ = self.multipliers(prices, 0.0)
        return Tariff(with_cost * self.discount + budget, with_cost * self.discount, fec)

    def multipliers(self, prices: Floats, bound: float) -> Multipliers:
        padded = np.concatenate([prices, np.zeros(self.horizon)])
        return Multipliers(padded[: self.horizon], padded[self.horizon : 2 * self.horizon], bound)

    def batches(self) -> Iterator[tuple[Lattice, Ints]]:
        """Items that share a lattice, few enough at a time to keep an eye on the clock."""
        self.require_lattice()
        heights = self.heights
        by_type = np.argsort(self.items.kind, kind="stable")
        for rungs in np.flatnonzero(np.bincount(heights)).tolist():
            members = by_type[heights[by_type] == rungs]
            size = max(1, _ARCS_BETWEEN_CLOCK_CHECKS // arc_count(rungs, self.horizon))
            for start in range(0, len(members), size):
                self.clock.check()
                yield build_lattice(rungs, self.horizon), members[start : start + size]

    def best_schedules(self, tariff: Tariff, count: int = 1) -> tuple[Ints, Floats]:
        """Each item's `count` best schedules, [item, k, year], and their priced costs."""
        schedules = np.empty((len(self), count, self.horizon), dtype=np.int8)
        lengths = np.empty((len(self), count))
        for lattice, batch in self.batches():
            paths = np.zeros((len(batch), count, self.horizon), dtype=np.int8)
            found = np.full((len(batch), count), np.inf)
            shortest_paths(lattice, self.ladder, self.items.take(batch), tariff, paths, found)
            schedules[batch], lengths[batch] = paths, found
        return schedules, lengths

    def detours(self, tariff: Tariff, *, with_schedules: bool) -> tuple[Floats, Floats, Ints]:
        """[item, year, side]: the least it costs, at these prices, to lower (side 0) or raise
        (side 1) that year's FEC; by how much the FEC then moves; and the schedule that does it."""
        shape = (len(self), self.horizon, 2)
        figures = np.full((*shape, 2), np.inf)
        schedules = np.zeros((*shape, self.horizon * with_schedules), dtype=np.int8)
        for lattice, batch in self.batches():
            found, paths = figures[batch], schedules[batch]
            detours(lattice, self.ladder, self.items.take(batch), tariff, found, paths)
            figures[batch], schedules[batch] = found, paths
        return figures[..., 0], figures[..., 1], schedules

    def relax(self, prices: Floats, *, with_cost: bool = True) -> tuple[Schedules, float]:
        """The best schedules once the rows are priced, and the Lagrangian bound that follows."""
        schedules, lengths = self.best_schedules(self.tariff(prices, with_cost=with_cost))
        bound = lengths.sum() - (prices * self.capacity).sum()
        if with_cost:
            bound += self.offset + min(0.0, (prices * self.squeeze).sum() - self.squeeze.max())
        return schedules[:, 0], float(bound)

    def totals(self, schedules: Schedules, bins: Ints | None = None) -> Totals:
        """Cost and use of each row: per item, or added up by `bins`."""
        bins = np.arange(len(self)) if bins is None else bins
        table = np.zeros((bins.max(initial=-1) + 1, 1 + len(self.capacity)))
        add_up(self.ladder, self.items, self.discount, np.ascontiguousarray(schedules), bins, table)
        return Totals(table[:, 0], table[:, 1:])

    def total(self, schedules: Schedules) -> tuple[float, Floats]:
        cost, usage = self.totals(schedules, np.zeros(len(self), dtype=np.int64))
        return self.offset + float(cost.sum()), usage.sum(axis=0)
