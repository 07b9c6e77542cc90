"""Minimising an index instead of the cost, by the same search."""

import math
from collections.abc import Sequence

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Floats, Plan
from ..judging.evaluator import Evaluation
from ..judging.incumbent import Incumbent
from ..judging.limits import Flags
from ..runtime.clock import Clock
from .ceilings import under_ceilings
from .plan_search import PlanSearch
from .search import Strategy, close_gap, improve, price_rows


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
