"""Minimising FEC instead of cost, by the same route as for large networks."""

import numpy as np
from numpy.typing import NDArray

from ...instances import Instance, fec_range
from ...instances.limits import MAX_NUMBER
from ..feasibility import out_of_reach
from ..incumbent import Incumbent, evaluator_of
from ..lattice.problem import Problem
from ..runtime.clock import Clock
from .search import close_gap, price_rows


def minimise_fec(
    instance: Instance, years: NDArray[np.bool_], clock: Clock, gap: float
) -> Incumbent:
    """Lower the worst FEC among `years`, within the budget. Other years keep their limits.

    The cost and the bound of the incumbent that is returned are values of that FEC.
    """

    def capped(ceiling: float) -> Instance:
        limits = np.where(years, min(ceiling, MAX_NUMBER), instance.arrays.fec_limit)
        return instance.replace(fec_limit=limits)

    lowest, ceiling = (float(extreme[years].max()) for extreme in fec_range(instance))
    loosest = capped(ceiling)
    incumbent = Incumbent(evaluator_of(loosest, lambda found: found.fec[years].max()), clock, gap)
    incumbent.prove(lowest)
    if cause := out_of_reach(loosest):
        incumbent.bound, incumbent.message = np.inf, cause
        return incumbent
    with incumbent.keeping_the_best():
        problem = Problem.of(loosest, clock)
        for fallback in problem.fallbacks():
            incumbent.offer(fallback)
        rows = np.append(years, np.zeros(len(problem.capacity) - len(years), dtype=bool))
        # Doing nothing may give a far higher FEC than the answer, which would scale the rows badly.
        # So price them once, and again under the ceiling that this suggests.
        for _ in range(2):
            if incumbent.closed:
                return incumbent
            ceiling = min(ceiling, incumbent.cost)
            incumbent.judge = evaluator_of(capped(ceiling), lambda found: found.fec[years].max())
            problem = Problem.of(capped(ceiling), clock).minimising(rows, ceiling)
            dual = price_rows(problem, incumbent)
        if not incumbent.closed:
            close_gap(problem, dual, incumbent)
    return incumbent
