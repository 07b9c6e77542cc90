"""The Lagrangian dual: the prices that give the best bound, found by cutting planes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...instances.model.arrays import Floats, Ints
from ..lattice.ladder import Rungs
from ..lattice.problem import Problem
from ..lattice.schedules import relax
from .master import Master
from .rounding import round_mixture

_TOLERANCE = 1e-7
_MOST_ROUNDS = 150
_GROUPS = 250
_LEAST_GROUPS = 40


class Dual(NamedTuple):
    prices: Floats
    bound: float
    """Infinite if the prices prove that no plan exists."""
    start: Rungs
    """The relaxation's solution, rounded. It may break a limit slightly."""
    row_weights: Floats
    """The prices, kept away from zero: a measure of how much each row matters."""


def solve_dual(
    problem: Problem,
    on_feasible: Callable[[Rungs], object] = lambda rungs: None,
    on_bound: Callable[[Floats, float], object] = lambda prices, bound: None,
    cutoff: float = math.inf,
) -> Dual:
    """Kelley's method with one cut per group of similar items.

    The LP only proposes prices. Every bound comes from shortest paths at those prices, so it
    holds whatever the LP's accuracy. It stops early once the bound reaches `cutoff`.
    """
    prices = np.zeros(len(problem.capacity))
    unpriced, bound = relax(problem, prices)
    on_bound(prices, bound)
    fits = (problem.total(unpriced)[1] <= problem.capacity).all()
    if fits and not problem.tightening.any():
        on_feasible(unpriced)
        return Dual(prices, bound, unpriced, prices)
    if not len(problem):
        return Dual(prices, math.inf, unpriced, prices)

    groups = _group_similar(problem)
    rounds = [problem.strongest(), problem.cheapest(), unpriced]
    cost_unit = problem.total(rounds[0])[0] or bound or 1.0
    master = Master(problem, int(groups.max()) + 1, cost_unit)
    for index, schedules in enumerate(rounds):
        master.add(index, problem.sparse_totals(schedules, groups))

    for _ in range(_MOST_ROUNDS):
        proposal = master.solve()
        if proposal.overdrawn and _proves_infeasible(problem, proposal.prices):
            return Dual(proposal.prices, math.inf, unpriced, proposal.prices)
        schedules, value = relax(problem, proposal.prices)
        if value > bound:
            prices, bound = proposal.prices, value
            on_bound(prices, bound)
        if bound >= cutoff:
            return Dual(prices, bound, schedules, prices)
        totals = problem.sparse_totals(schedules, groups)
        used = np.bincount(totals.rows.ravel(), totals.usage.ravel(), len(prices))
        if (used <= problem.capacity).all():
            on_feasible(schedules)
        grew = master.add(len(rounds), totals)
        rounds.append(schedules)
        converged = proposal.value - bound <= _TOLERANCE * bound or not grew
        if converged and not (proposal.overdrawn and master.raise_penalty()):
            break

    row_worth = (bound or cost_unit) / np.where(problem.capacity > 0, problem.capacity, 1.0)
    row_weights = prices + 1e-2 * row_worth / len(prices)
    start = round_mixture(problem, groups, rounds, master.mixture(), row_weights)
    return Dual(prices, bound, start, row_weights)


def _proves_infeasible(problem: Problem, prices: Floats) -> bool:
    """Farkas's lemma: even the least priced use of the rows is worth more than the capacities."""
    _, excess = relax(problem, prices, with_cost=False)
    return bool(excess > 1e-12 * (prices * np.abs(problem.capacity)).sum())


def _group_similar(problem: Problem) -> Ints:
    """Items of one type with a like FEC per unit of size change schedule at like prices."""
    items = problem.items
    if len(problem) <= _GROUPS:
        return np.arange(len(problem))
    on_failures = ~problem.on_spending
    exposure = items.rate * items.weight[:, on_failures].sum(axis=1)
    scope = np.unique(problem.areas, return_inverse=True)[1]  # Each area has its own prices.
    order = np.lexsort((exposure / np.where(items.size > 0, items.size, 1.0), items.kind, scope))
    scopes = scope[order]
    # Half the groups follow the count of items and half their FEC, so trunk items stand alone.
    total = np.bincount(scope, exposure)
    share = 1 / np.bincount(scope)[scopes] + exposure[order] / np.where(total > 0, total, 1)[scopes]
    per_scope = max(_LEAST_GROUPS, _GROUPS // len(total))
    label = (np.cumsum(share) * per_scope / 2).astype(int) + scopes
    groups = np.empty(len(order), dtype=np.int64)
    groups[order] = np.unique(label, return_inverse=True)[1]
    return groups
