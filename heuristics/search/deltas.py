"""Incremental evaluation: what a plan amounts to, and what any one step would change.

A *cell* is one item in one year, numbered year × items + item. A *step* moves it one rung.
"""

from typing import NamedTuple

import numpy as np

from ...formulation.lattice.ladder import Rungs
from ...formulation.runtime.kernel import kernel
from ...instances.model.arrays import Floats, Ints
from .space import SearchSpace

DOWN, UP = 0, 1


class Deltas(NamedTuple):
    rungs: Rungs
    item_cost: Floats
    growth: Floats
    """[item, year]: the failure rate, relative to the present one."""
    spending: Floats
    """[item, year]."""
    later_repairs: Floats
    """[item, year]: the discounted corrective cost from that year on."""
    step_cost: Floats
    """[DOWN or UP, cell]: the change in cost. Infinite where there is no such rung."""
    step_gain: Floats
    """[DOWN or UP, cell]: the relative change in the item's rate from that year on."""
    step_spending: Floats
    """[DOWN or UP, cell]."""
    slack: Floats
    """[limit, year]. Negative where the plan breaks the limit."""


def deltas_of(space: SearchSpace, rungs: Rungs) -> Deltas:
    """The deltas share `rungs` with the caller, who must call `update` after changing them."""
    years, items = rungs.shape
    yearly, steps = np.zeros((3, items, years)), np.zeros((3, 2, rungs.size))
    deltas = Deltas(
        rungs,
        np.zeros(items),
        *(yearly[0], yearly[1], yearly[2]),
        *(steps[0], steps[1], steps[2]),
        space.capacity.copy(),
    )
    update(space, deltas, np.arange(items))
    return deltas


def feasible_cost(space: SearchSpace, rungs: Rungs) -> float:
    """The cost of a whole plan, or infinity if it breaks a limit."""
    return _add_up(space, rungs, np.empty(rungs.shape[1]), space.capacity.copy())


@kernel
def update(space: SearchSpace, deltas: Deltas, changed: Ints) -> None:
    """Bring the deltas up to date after the rungs of some items changed."""
    rungs, (years, items) = deltas.rungs, deltas.rungs.shape
    limit, weight, on_failures = space.slots
    for at in range(len(changed)):
        e, growth = changed[at], 1.0
        kind, size = space.kind[e], space.size[e]
        for t in range(years):
            growth *= space.multiplier[kind, t, rungs[t, e]]
            spending = space.cost[kind, t, rungs[t, e]] * size
            grown, spent = growth - deltas.growth[e, t], spending - deltas.spending[e, t]
            deltas.growth[e, t], deltas.spending[e, t] = growth, spending
            for slot in range(limit.shape[1]):
                more = grown if slot < on_failures else spent
                deltas.slack[limit[e, slot], t] -= weight[e, slot] * more
        later = preventive = 0.0
        for t in range(years - 1, -1, -1):
            cell, rung = t * items + e, rungs[t, e]
            later += space.discount[t] * space.repairs[e] * deltas.growth[e, t]
            preventive += space.discount[t] * deltas.spending[e, t]
            deltas.later_repairs[e, t] = later
            for side in range(2):
                target = rung + 2 * side - 1
                deltas.step_cost[side, cell] = np.inf
                if 0 <= target <= space.top[t, e]:
                    now = space.multiplier[kind, t, rung]
                    gain = space.multiplier[kind, t, target] / now - 1
                    extra = space.cost[kind, t, target] * size - deltas.spending[e, t]
                    deltas.step_gain[side, cell], deltas.step_spending[side, cell] = gain, extra
                    deltas.step_cost[side, cell] = space.discount[t] * extra + gain * later
        deltas.item_cost[e] = preventive + later


@kernel
def _add_up(space: SearchSpace, rungs: Rungs, growth: Floats, slack: Floats) -> float:
    (limit, weight, on_failures), cost = space.slots, 0.0
    for t in range(len(rungs)):
        preventive = repairs = 0.0
        for e in range(len(growth)):
            kind, rung = space.kind[e], rungs[t, e]
            growth[e] = (growth[e] if t else 1.0) * space.multiplier[kind, t, rung]
            spending = space.cost[kind, t, rung] * space.size[e]
            repairs += space.repairs[e] * growth[e]
            preventive += spending
            for slot in range(limit.shape[1]):
                used = growth[e] if slot < on_failures else spending
                slack[limit[e, slot], t] -= weight[e, slot] * used
        for row in range(len(slack)):
            if slack[row, t] < 0:
                return np.inf
        cost += space.discount[t] * (preventive + repairs)
    return cost
