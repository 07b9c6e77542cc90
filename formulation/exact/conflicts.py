"""Why an instance has no plan, when each of its limits could be met on its own.

The most reliable plan meets every limit but the budget, so the budget is always involved.
"""

import bisect

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Floats
from ...instances.wording import abridged
from ..judging.incumbent import Incumbent
from ..judging.limits import limits_of
from ..judging.violations import commitments_broken, place
from ..runtime.clock import Clock
from .minimax import minimise_index, under_ceilings
from .search import Strategy, search

_ANY_GAP = 1e9
"""So wide that the first plan ends a search."""
_SHOWN_GAP = 1e-5
"""Enough for the five digits of a message."""


def explain_conflict(instance: Instance, clock: Clock) -> str:
    """Name the first limit that the budget cannot buy, given those before it.

    The limits are taken year by year and found by bisection. If a proof runs out of time, a later
    limit is named, which cannot be met together with those before it either.
    """
    cause = _first_unaffordable(instance, Clock(0.8 * clock.remaining, clock))
    if instance.commitments and (names := _commitments_to_blame(instance, clock)):
        cause += f". There is a plan without these commitments: {abridged(names, '; ')}"
    return cause


def _first_unaffordable(instance: Instance, clock: Clock) -> str:
    limits = limits_of(instance)
    on_failures = [at for at, index in enumerate(limits.index) if index != "spending"]
    order = [(limit, year) for year in range(instance.horizon) for limit in on_failures]

    def first(count: int) -> Floats:
        ceilings = limits.value.copy()
        for row in order[count:]:
            ceilings[row] = np.inf
        return ceilings

    def proved_infeasible(count: int) -> bool:
        turn = Clock(2 * clock.remaining / (len(order).bit_length() + 2), clock)
        return _any_plan(instance, first(count), turn).bound == np.inf

    met = bisect.bisect(range(1, len(order)), False, key=proved_infeasible)
    limit, year = order[met]
    rows = np.zeros(limits.value.shape, dtype=bool)
    rows[limit, year] = True
    index, area, value = limits.index[limit], limits.area[limit], limits.value[limit, year]
    others = ", together with the other limits" * (len(on_failures) > 1 and met > 0)
    cause = f"{place(area, year + 1)} cannot be met within the budget"
    found = minimise_index(instance, rows, first(met), clock, _SHOWN_GAP)
    if found.plan is None:
        return f"{cause}{others}: its {index.upper()} limit is {value:.7g}"
    low, high = f"{max(found.bound, value):.5g}", f"{found.cost:.5g}"
    reach = high if low == high else f"between {low} and {high}"
    return (
        f"{cause}{others}: the lowest {index.upper()} it can reach is {reach}, "
        f"and its limit is {value:.7g}"
    )


def _commitments_to_blame(instance: Instance, clock: Clock) -> list[str]:
    """Find a plan with no commitments at all, and name the commitments that it breaks."""
    free = instance.replace(commitments=())
    plan = _any_plan(free, limits_of(free).value, clock).plan
    broken = [] if plan is None else commitments_broken(instance, plan)
    return [f"{own.equipment!r} at {own.level!r} in year {own.year}" for own in broken]


def _any_plan(instance: Instance, ceilings: Floats, clock: Clock) -> Incumbent:
    """Search until there is a plan, or a proof that there is none."""
    problem, judge = under_ceilings(instance, ceilings, clock)
    incumbent = Incumbent(judge, clock, _ANY_GAP)
    with incumbent.keeping_the_best():
        search(problem, incumbent, Strategy())
    return incumbent
