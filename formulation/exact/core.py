"""The core: the few items worth reconsidering, each with a few good schedules."""

from typing import NamedTuple

import numpy as np

from ...instances.arrays import Floats, Ints
from ..lattice.ladder import Rungs
from ..lattice.problem import Problem
from ..lattice.schedules import best_schedules, detours
from .dual import Dual

_SLACK_ROW_WAIT = 4


class Core(NamedTuple):
    """Options are listed item by item, as changes from `base`. An item's first is no change."""

    base: Rungs
    base_cost: float
    slack: Floats
    """Per row: the capacity that `base` leaves. Negative where it breaks the limit."""
    tightening: Floats
    items: Ints
    owner: Ints
    """Per option: its position in `items`."""
    rungs: Rungs
    """[year, option]."""
    cost: Floats
    usage: Floats

    @property
    def unchanged(self) -> Ints:
        """Per item of the core: its option that keeps the base schedule."""
        return np.searchsorted(self.owner, np.arange(len(self.items)))

    def apply(self, options: Ints) -> Rungs:
        rungs = self.base.copy()
        rungs[:, self.items[self.owner[options]]] = self.rungs[:, options]
        return rungs


class Margins:
    """Ranks items by how cheaply, at the dual's prices, they can move some year's FEC."""

    def __init__(self, problem: Problem, dual: Dual) -> None:
        self._problem, self._pricing = problem, problem.pricing(dual.prices)
        self._best = best_schedules(problem, self._pricing)[0][0]
        reduced_cost, distance, _ = detours(problem, self._pricing, with_rungs=False)
        # Per year and item: what a failure weighs in the rows, and whether any of those binds.
        unpriced = problem.unit_prices()[1]
        distance *= (problem.unit_prices(dual.row_weights)[1] - unpriced)[:, None]
        binds = (problem.unit_prices(dual.prices)[1] - unpriced).max(axis=1) > 0
        # Filling a row exactly takes items that raise it and items that lower it, large ones at
        # a fair rate and small ones for the last bit. Each such queue takes turns to name one.
        turn = np.full(len(problem), np.inf)
        for year, side in np.ndindex(problem.horizon, 2):
            problem.clock.check()
            able = np.flatnonzero(
                np.isfinite(reduced_cost[year, side]) & (distance[year, side] > 0)
            )
            price, moved = reduced_cost[year, side, able], distance[year, side, able]
            wait = 1 if binds[year] else _SLACK_ROW_WAIT
            for score in (price, price / moved):
                queue = able[np.argsort(score, kind="stable")]
                turn[queue] = np.minimum(turn[queue], wait * np.arange(1, len(queue) + 1))
        self._ranking = np.argsort(turn, kind="stable")

    def core(self, base: Rungs, size: int, width: int) -> Core:
        """About `size` items, each with its `width` best schedules and its detours."""
        problem, ranking = self._problem, self._ranking
        moved = ranking[(base != self._best).any(axis=0)[ranking]]
        items = np.union1d(ranking[:size], moved[: size // 2])
        owner, rungs = self._options(items, base[:, items], width)
        cost, usage = problem.take(items[owner]).totals(rungs)
        origin = np.searchsorted(owner, owner)
        base_cost, base_usage = problem.total(base)
        slack = problem.capacity - base_usage
        cost, usage = cost - cost[origin], usage - usage[origin]
        return Core(base, base_cost, slack, problem.tightening, items, owner, rungs, cost, usage)

    def _options(self, items: Ints, current: Rungs, width: int) -> tuple[Ints, Rungs]:
        part = self._problem.take(items)
        best, lengths = best_schedules(part, self._pricing, width)
        reduced_cost, _, turns = detours(part, self._pricing, with_rungs=True)
        figures = np.vstack([lengths[:1], lengths, *reduced_cost])
        owner, option = np.nonzero(np.isfinite(figures).T)
        schedules = np.concatenate([current[None], best, *turns])[option, :, owner]
        distinct = np.unique(np.column_stack([owner, schedules]), axis=0, return_index=True)[1]
        distinct.sort()
        return owner[distinct], schedules[distinct].T
