"""Minimising an index instead of the cost, by the same search."""

import math

import numpy as np

from ...instances import Instance
from ...instances.arrays import Floats
from ..evaluator import Evaluation
from ..incumbent import Incumbent
from ..limits import Flags
from ..runtime.clock import Clock
from .ceilings import under_ceilings
from .search import close_gap, price_rows


def minimise_index(
    instance: Instance, rows: Flags, ceilings: Floats, clock: Clock, gap: float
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
        incumbent.offer(strongest)
        incumbent.offer(cheapest)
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
        if not incumbent.closed:
            close_gap(problem, dual, incumbent)
    return incumbent
