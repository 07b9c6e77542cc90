"""The core: the few items worth reconsidering, each with a few good schedules."""

from typing import NamedTuple

import numpy as np

from ...instances.arrays import Floats, Ints
from ..lattice.problem import Problem, Schedules
from .dual import Dual

_SLACK_ROW_WAIT = 4


class Core(NamedTuple):
    """Options are listed item by item, as changes from `base`. An item's first is no change."""

    base: Schedules
    base_cost: float
    slack: Floats
    """Per row: the capacity that `base` leaves. Negative where it breaks the limit."""
    squeeze: Floats
    items: Ints
    owner: Ints
    """Per option: its position in `items`."""
    schedules: Schedules
    cost: Floats
    usage: Floats

    @property
    def unchanged(self) -> Ints:
        """Per item of the core: its option that keeps the base schedule."""
        return np.searchsorted(self.owner, np.arange(len(self.items)))

    def apply(self, options: Ints) -> Schedules:
        schedules = self.base.copy()
        schedules[self.items[self.owner[options]]] = self.schedules[options]
        return schedules


class Margins:
    """Ranks items by how cheaply, at the dual's prices, they can move some year's FEC."""

    def __init__(self, problem: Problem, dual: Dual) -> None:
        self._problem, self._tariff = problem, problem.tariff(dual.prices)
        self._best = problem.best_schedules(self._tariff)[0][:, 0]
        regret, distance, _ = problem.detours(self._tariff, with_schedules=False)
        # Filling a row exactly takes items that raise it and items that lower it, large ones at
        # a fair rate and small ones for the last bit. Each such queue takes turns to name one.
        turn = np.full(len(problem), np.inf)
        for year, side in np.ndindex(problem.horizon, 2):
            problem.clock.check()
            able = np.flatnonzero(
                np.isfinite(regret[:, year, side]) & (distance[:, year, side] > 0)
            )
            price, moved = regret[able, year, side], distance[able, year, side]
            wait = 1 if self._tariff.fec[year] > 0 else _SLACK_ROW_WAIT
            for score in (price, price / moved):
                queue = able[np.argsort(score, kind="stable")]
                turn[queue] = np.minimum(turn[queue], wait * np.arange(1, len(queue) + 1))
        self._ranking = np.argsort(turn, kind="stable")

    def core(self, base: Schedules, size: int, width: int) -> Core:
        """About `size` items, each with its `width` best schedules and its detours."""
        problem, ranking = self._problem, self._ranking
        moved = ranking[(base[ranking] != self._best[ranking]).any(axis=1)]
        items = np.union1d(ranking[:size], moved[: size // 2])
        owner, schedules = self._options(items, base[items], width)
        cost, usage = problem.take(items[owner]).totals(schedules)
        origin = np.searchsorted(owner, owner)
        base_cost, base_usage = problem.total(base)
        slack = problem.capacity - base_usage
        cost, usage = cost - cost[origin], usage - usage[origin]
        return Core(base, base_cost, slack, problem.squeeze, items, owner, schedules, cost, usage)

    def _options(self, items: Ints, current: Schedules, width: int) -> tuple[Ints, Schedules]:
        part = self._problem.take(items)
        best, lengths = part.best_schedules(self._tariff, width)
        regret, _, turns = part.detours(self._tariff, with_schedules=True)
        turns = turns.reshape(len(items), -1, part.horizon)
        exists = np.isfinite(np.column_stack([lengths[:, 0], lengths, *regret.transpose(1, 0, 2)]))
        owner = np.nonzero(exists)[0]
        schedules = np.concatenate([current[:, None], best, turns], axis=1)[exists]
        distinct = np.unique(np.column_stack([owner, schedules]), axis=0, return_index=True)[1]
        distinct.sort()
        return owner[distinct], schedules[distinct]
