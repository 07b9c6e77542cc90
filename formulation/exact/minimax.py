"""Minimising an index instead of the cost, by the same search."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Floats, Plan
from ..judging.evaluator import Evaluation, evaluate
from ..judging.incumbent import Assessment, Incumbent, Judge
from ..judging.limits import Flags, limits_of
from ..lattice.problem import Problem
from ..runtime.clock import Clock
from .plan_search import PlanSearch
from .search import Strategy, close_gap, improve, price_rows


def under_ceilings(
    instance: Instance,
    ceilings: Floats,
    clock: Clock,
    objective: Callable[[Evaluation], float] = lambda found: found.cost,
) -> tuple[Problem, Judge]:
    """The instance's problem, and a judge of its plans, with other values for its limits.

    `ceilings` is [limit, year], and an infinite one lifts that row.
    """
    problem, limits = Problem.of(instance, clock), replace(limits_of(instance), value=ceilings)
    capacity = limits.capacity().ravel()
    # Rows are scaled by their capacities, so a lifted one gets a finite one that no plan reaches.
    most = np.maximum(*(problem.total(r)[1] for r in (problem.strongest(), problem.cheapest())))
    capacity = np.where(capacity < np.inf, capacity, 2 * most + 1e-30)

    def judge(plan: Plan) -> Assessment:
        found = evaluate(instance, plan)
        broken = limits.broken(found.usage).tolist()
        return Assessment(float(objective(found)), not broken, broken, found)

    return replace(problem, capacity=capacity), judge


def minimise_index(
    instance: Instance,
    rows: Flags,
    ceilings: Floats,
    clock: Clock,
    gap: float,
    jobs: int = 1,
    starts: Sequence[Plan] = (),
) -> Incumbent:
    """Lower the highest value among `rows`, while the others keep to their `ceilings`.

    Both are [limit, year], and the rows belong to one limit on failures. The cost and the bound of
    the incumbent that is returned are values of that index.
    """

    def highest(found: Evaluation) -> float:
        return float(found.usage[rows].max())

    problem, judge = under_ceilings(instance, np.where(rows, math.inf, ceilings), clock, highest)
    incumbent = Incumbent(judge, clock, gap)
    with incumbent.keeping_the_best():
        strongest, cheapest = problem.fallbacks()
        incumbent.prove(judge(strongest).objective)
        for plan in (strongest, cheapest, *starts):
            incumbent.offer(plan)
        ceiling = judge(cheapest).objective
        # Doing nothing may give a far higher index than the answer, which scales the rows badly.
        # So price them once, and again under the ceiling that this suggests.
        for _ in range(2):
            if incumbent.closed:
                return incumbent
            ceiling = min(ceiling, incumbent.cost)
            capped = np.where(rows, ceiling, ceilings)
            problem, incumbent.judge = under_ceilings(instance, capped, clock, highest)
            problem = problem.minimising(rows.ravel(), ceiling)
            dual = price_rows(problem, incumbent)
            improve(PlanSearch(problem, dual, incumbent, np.random.default_rng(0)), dive=False)
        close_gap(problem, dual, incumbent, Strategy(jobs))
    return incumbent
