"""Incremental evaluation: what a plan amounts to, and what any one step would change.

A *cell* is one item in one year, numbered year × items + item. A *step* moves it one rung.
"""

from typing import NamedTuple

import numpy as np

from ...formulation.lattice.ladder import Rungs
from ...formulation.runtime.kernel import kernel
from ...instances.model.arrays import Floats, Ints
from .network import SearchSpace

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


def deltas_of(network: SearchSpace, rungs: Rungs) -> Deltas:
    """Holds `rungs` itself. After changing them, call `update`."""
    years, items = rungs.shape
    yearly, steps = np.zeros((3, items, years)), np.zeros((3, 2, rungs.size))
    deltas = Deltas(
        rungs,
        np.zeros(items),
        *(yearly[0], yearly[1], yearly[2]),
        *(steps[0], steps[1], steps[2]),
        network.capacity.copy(),
    )
    update(network, deltas, np.arange(items))
    return deltas


def feasible_cost(network: SearchSpace, rungs: Rungs) -> float:
    """The cost of a whole plan, or infinity if it breaks a limit."""
    return _add_up(network, rungs, np.empty(rungs.shape[1]), network.capacity.copy())


@kernel
def update(network: SearchSpace, deltas: Deltas, changed: Ints) -> None:
    """Bring the deltas up to date after the rungs of some items changed."""
    rungs, (years, items) = deltas.rungs, deltas.rungs.shape
    limit, weight, on_failures = network.slots
    for at in range(len(changed)):
        e, growth = changed[at], 1.0
        kind, size = network.kind[e], network.size[e]
        for t in range(years):
            growth *= network.multiplier[kind, t, rungs[t, e]]
            spending = network.cost[kind, t, rungs[t, e]] * size
            grown, spent = growth - deltas.growth[e, t], spending - deltas.spending[e, t]
            deltas.growth[e, t], deltas.spending[e, t] = growth, spending
            for slot in range(limit.shape[1]):
                more = grown if slot < on_failures else spent
                deltas.slack[limit[e, slot], t] -= weight[e, slot] * more
        later = preventive = 0.0
        for t in range(years - 1, -1, -1):
            cell, rung = t * items + e, rungs[t, e]
            later += network.discount[t] * network.repairs[e] * deltas.growth[e, t]
            preventive += network.discount[t] * deltas.spending[e, t]
            deltas.later_repairs[e, t] = later
            for side in range(2):
                target = rung + 2 * side - 1
                deltas.step_cost[side, cell] = np.inf
                if 0 <= target <= network.top[t, e]:
                    now = network.multiplier[kind, t, rung]
                    gain = network.multiplier[kind, t, target] / now - 1
                    extra = network.cost[kind, t, target] * size - deltas.spending[e, t]
                    deltas.step_gain[side, cell], deltas.step_spending[side, cell] = gain, extra
                    deltas.step_cost[side, cell] = network.discount[t] * extra + gain * later
        deltas.item_cost[e] = preventive + later


@kernel
def _add_up(network: SearchSpace, rungs: Rungs, growth: Floats, slack: Floats) -> float:
    (limit, weight, on_failures), cost = network.slots, 0.0
    for t in range(len(rungs)):
        preventive = repairs = 0.0
        for e in range(len(growth)):
            kind, rung = network.kind[e], rungs[t, e]
            growth[e] = (growth[e] if t else 1.0) * network.multiplier[kind, t, rung]
            spending = network.cost[kind, t, rung] * network.size[e]
            repairs += network.repairs[e] * growth[e]
            preventive += spending
            for slot in range(limit.shape[1]):
                used = growth[e] if slot < on_failures else spending
                slack[limit[e, slot], t] -= weight[e, slot] * used
        for row in range(len(slack)):
            if slack[row, t] < 0:
                return np.inf
        cost += network.discount[t] * (preventive + repairs)
    return cost
