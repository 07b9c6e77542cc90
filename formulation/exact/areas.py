"""Solving a utility's areas side by side.

Areas are independent but for the limits on the whole network. Each has an integer gap of its own,
which does not average out. So the shared rows are priced, and each area is solved as an integer
problem: the sum of their bounds, less the worth of the shared capacities, is a bound on the whole.
"""

import math
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...instances.model.arrays import Floats, Ints, Plan
from ..judging.incumbent import Assessment, Incumbent
from ..judging.result import SolverError
from ..lattice.problem import Problem
from ..runtime.clock import Clock
from ..runtime.workers import Workers
from .search import Strategy, search

_FIRST_SECONDS = 4.0
"""An area's time in the first round, so that a hard one cannot hold up the rest."""
_WAKE_SECONDS, _SECONDS_TO_REPORT, _GRACE_SECONDS = 0.05, 0.1, 0.4
"""How often the clock is read, and how long before and after its limit answers may come."""
_ROUNDS_UNDER_PRICES = 2
"""Fixed shared prices cannot close every gap, so after these the problem is solved as one."""


class AreaAnswer(NamedTuple):
    plan: Plan | None
    cost: float
    bound: float
    prices: tuple[Floats, float] | None
    cut_short: bool


@dataclass
class AreaProblem:
    """One area's problem, and the best that is known of it. Its cost includes the shared prices."""

    problem: Problem
    items: Ints
    rows: Ints
    """The places of its items and of its own rows in the whole problem."""
    plan: Plan
    cost: float = math.inf
    bound: float = 0.0
    prices: tuple[Floats, float] | None = None
    stuck: bool = False
    """Whether more time cannot narrow its gap."""

    def learn(self, answer: AreaAnswer, gap: float) -> None:
        if answer.plan is not None and answer.cost < self.cost:
            self.plan, self.cost = answer.plan, answer.cost
        if answer.prices and (not self.prices or answer.prices[1] > self.prices[1]):
            self.prices = answer.prices
        self.bound = max(self.bound, answer.bound)
        self.stuck = not answer.cut_short and self.cost > self.bound * (1 + gap)


@dataclass(frozen=True)
class AreaTask:
    """All that a worker needs. It is not a tuple, because Dask looks inside those for its keys."""

    problem: Problem
    start: Plan
    gap: float
    strategy: Strategy


class Areas:
    def __init__(self, problem: Problem, prices: Floats, incumbent: Incumbent) -> None:
        """Of `prices`, only those of the shared rows are used."""
        self._problem, self._incumbent = problem, incumbent
        self._prices = np.where(problem.shared_rows, prices, 0.0)
        self._rent = float((self._prices * problem.capacity).sum())
        # The areas' objectives add up to the cost plus the rent of the shared rows, so the same gap
        # in money is a smaller share of them. They get a third of it, as their plans may break a
        # shared limit, and mending that takes the rest.
        own_part = incumbent.bound / (incumbent.bound + self._rent) / 3 if self._rent else 1.0
        self._gap = own_part * incumbent.gap
        start = problem.plan(problem.strongest()) if incumbent.plan is None else incumbent.plan
        self._areas = [
            AreaProblem(*_area_problem(problem, items, self._prices), start[:, items])
            for items in problem.by_area
        ]

    def __len__(self) -> int:
        return len(self._areas)

    def plan(self) -> Plan:
        """Each area's best. Together they may break a shared limit."""
        plan = self._problem.cheapest()
        for area in self._areas:
            plan[:, area.items] = area.plan
        return plan

    def solve(self, workers: Workers, strategy: Strategy) -> None:
        """In rounds, each with more time and a smaller gap for the areas that are still open."""
        incumbent, seconds, share = self._incumbent, _FIRST_SECONDS, 0.9
        rounds = _ROUNDS_UNDER_PRICES if self._prices.any() else math.inf
        while rounds > 0 and not incumbent.closed:
            gap = share * self._gap
            waiting = [a for a in self._areas if a.cost > a.bound * (1 + gap) and not a.stuck]
            if not waiting or all(a.cost <= a.bound * (1 + self._gap) for a in self._areas):
                return
            waiting.sort(key=lambda area: area.cost - area.bound)
            spare = strategy._replace(jobs=max(1, strategy.jobs // len(waiting)))
            try:
                self._round(workers, waiting, gap, seconds, spare)
            finally:
                self._join()
            self._problem.clock.check()
            rounds, seconds, share = rounds - 1, 4 * seconds, 0.7 * share

    def _round(
        self,
        workers: Workers,
        waiting: list[AreaProblem],
        gap: float,
        seconds: float,
        strategy: Strategy,
    ) -> None:
        clock, running = Clock(parent=self._problem.clock), dict[Future[AreaAnswer], AreaProblem]()
        try:
            while (running or waiting) and not self._incumbent.closed:
                while waiting and len(running) < workers.size and not clock.expired:
                    # Each area that still waits must get its turn before time is up.
                    turns = math.ceil(len(waiting) / workers.size)
                    limit = min(seconds, max(clock.remaining - _SECONDS_TO_REPORT, 0) / turns)
                    area = waiting.pop()
                    own = replace(area.problem, clock=Clock(limit, clock))
                    task = AreaTask(own, area.plan, gap, strategy)
                    running[workers.executor.submit(_run, task)] = area
                if last_call := clock.expired:
                    ended = wait(running, _GRACE_SECONDS).done
                else:
                    ended = wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done
                for future in ended:
                    answer = _remote(future) if workers.remote else future.result()
                    running.pop(future).learn(answer, gap)
                    self._report()
                if last_call:
                    return
        finally:
            clock.interrupted = True

    def _report(self) -> None:
        """Pass on the areas' bound. Judging their joint plan is slow, so that is done only when it
        would close the gap."""
        incumbent = self._incumbent
        incumbent.prove(sum(area.bound for area in self._areas) - self._rent)
        cost = sum(area.cost for area in self._areas)
        if not self._rent and cost <= incumbent.bound * (1 + incumbent.gap):
            self._join()

    def _join(self) -> None:
        """Offer the areas' plans as one, and their prices."""
        prices, bound = self._prices.copy(), -self._rent
        for area in self._areas:
            prices[area.rows], own = area.prices or (0.0, -math.inf)
            bound += own
        if bound > -math.inf:
            self._incumbent.certify(prices, bound)
        self._incumbent.offer(self.plan())


def _run(task: AreaTask) -> AreaAnswer:
    incumbent = Incumbent(partial(_judge, task.problem), task.problem.clock, task.gap)
    incumbent.offer(task.start)
    with incumbent.keeping_the_best():
        search(task.problem, incumbent, task.strategy)
    found = incumbent.plan, incumbent.cost, incumbent.bound, incumbent.prices
    return AreaAnswer(*found, cut_short=incumbent.clock.expired)


def _remote(future: Future[AreaAnswer]) -> AreaAnswer:
    try:
        return future.result()
    except Exception as error:  # Such as a cluster that went away. The search goes on without it.
        raise SolverError(f"a worker failed ({type(error).__name__}: {error})") from error


def _area_problem(problem: Problem, items: Ints, prices: Floats) -> tuple[Problem, Ints, Ints]:
    """The area's own limits keep their capacities, and the shared ones follow as charges."""
    part, horizon = problem.take(items), problem.horizon
    shared = np.flatnonzero(problem.limit_area < 0)
    own = np.flatnonzero((problem.limit_area == part.areas[0]) & (problem.limit_area >= 0))
    renumbered = np.zeros(len(problem.limit_area), dtype=np.int64)
    renumbered[np.append(own, shared)] = np.arange(len(own) + len(shared))
    rows, shared_rows = (
        (limits[:, None] * horizon + np.arange(horizon)).ravel() for limits in (own, shared)
    )
    area = replace(
        part,
        items=part.items._replace(limit=renumbered[part.items.limit]),
        members=np.arange(len(items)),
        limit_area=problem.limit_area[own],
        capacity=problem.capacity[rows],
        tightening=problem.tightening[rows],
        # Every slot must name some limit, even where it has no weight.
        charges=prices[shared_rows] if len(own) + len(shared) else np.zeros(horizon),
    )
    return area, items, rows


def _judge(problem: Problem, plan: Plan) -> Assessment:
    cost, usage = problem.total(problem.rungs(plan))
    broken = np.flatnonzero(usage > problem.capacity).tolist()
    return Assessment(cost, not broken, broken)
