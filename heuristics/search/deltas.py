"""Incremental evaluation: what a plan amounts to, and what any one step would change.

A *cell* is one item in one year, numbered year × items + item. A *step* moves it one rung.
"""

from typing import NamedTuple

import numpy as np

from ...formulation.lattice.ladder import Rungs
from ...formulation.runtime.kernel import inner_kernel, kernel
from ...instances.model.arrays import Floats, Ints
from .space import SearchSpace

DOWN, UP = 0, 1


class Deltas(NamedTuple):
    rungs: Rungs
    item_cost: Floats
    growth: Floats
    """[item, year]: the failure rate, as a multiple of the nominal one."""
    age: Ints
    """[item, year]: the age with which it enters the year."""
    spending: Floats
    """[item, year]."""
    later_repairs: Floats
    """[item, year]: the discounted cost of its failures from that year on."""
    step_cost: Floats
    """[DOWN or UP, cell]: the change in cost. Infinite where there is no such rung."""
    step_gain: Floats
    """[DOWN or UP, cell]: the relative change in the item's multipliers from that year on."""
    step_wear: Floats
    """[DOWN or UP, cell]: the change in the item's wear, summed over the years."""
    step_spending: Floats
    """[DOWN or UP, cell]."""
    slack: Floats
    """[limit, year]. Negative where the plan breaks the limit."""


def deltas_of(space: SearchSpace, rungs: Rungs) -> Deltas:
    """The deltas share `rungs` with the caller, who must call `update` after changing them."""
    years, items = rungs.shape
    yearly, steps = np.zeros((3, items, years)), np.zeros((4, 2, rungs.size))
    deltas = Deltas(
        rungs,
        np.zeros(items),
        *(yearly[0], np.zeros((items, years), dtype=np.int64), yearly[1], yearly[2]),
        *(steps[0], steps[1], steps[2], steps[3]),
        space.capacity.copy(),
    )
    update(space, deltas, np.arange(items))
    return deltas


def feasible_cost(space: SearchSpace, rungs: Rungs) -> float:
    """The cost of a whole plan, or infinity if it breaks a limit."""
    per_item = np.empty(rungs.shape[1]), np.empty(rungs.shape[1], dtype=np.int64)
    return _add_up(space, rungs, *per_item, space.capacity.copy())


@inner_kernel
def _grow_older(space: SearchSpace, kind: int, year: int, rung: int, age: int) -> tuple[int, float]:
    """The age and the wear after one more year at this rung."""
    age = max(age + 1 - space.renews[kind, year, rung], 0)
    return age, space.curve[kind, min(age, space.curve.shape[1] - 1)]


@inner_kernel
def _wear_change(
    space: SearchSpace, deltas: Deltas, e: int, year: int, rung: int
) -> tuple[float, float]:
    """What another rung in that year adds to the item's wear: summed, and summed with discounts."""
    age, total, discounted = deltas.age[e, year], 0.0, 0.0
    for t in range(year, len(deltas.rungs)):
        if t > year and age == deltas.age[e, t]:
            break  # From the same age on, the two schedules wear alike.
        age, wear = _grow_older(
            space, space.kind[e], t, deltas.rungs[t, e] if t > year else rung, age
        )
        total += wear - deltas.growth[e, t]
        discounted += space.discount[t] * (wear - deltas.growth[e, t])
    return total, discounted


@kernel
def update(space: SearchSpace, deltas: Deltas, changed: Ints) -> None:
    """Bring the deltas up to date after the rungs of some items changed."""
    rungs, (years, items) = deltas.rungs, deltas.rungs.shape
    limit, weight, on_failures = space.slots
    for at in range(len(changed)):
        e, growth = changed[at], 1.0
        kind, size = space.kind[e], space.size[e]
        wears, age = space.wears[kind], space.age[kind]
        for t in range(years):
            growth *= space.multiplier[kind, t, rungs[t, e]]
            if wears:
                deltas.age[e, t] = age
                age, growth = _grow_older(space, kind, t, rungs[t, e], age)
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
                    if wears:
                        wear, discounted = _wear_change(space, deltas, e, t, target)
                        deltas.step_wear[side, cell] = wear
                        deltas.step_cost[side, cell] += space.repairs[e] * discounted
        deltas.item_cost[e] = preventive + later


@kernel
def _add_up(space: SearchSpace, rungs: Rungs, growth: Floats, ages: Ints, slack: Floats) -> float:
    (limit, weight, on_failures), cost = space.slots, 0.0
    for t in range(len(rungs)):
        preventive = repairs = 0.0
        for e in range(len(growth)):
            kind, rung = space.kind[e], rungs[t, e]
            growth[e] = (growth[e] if t else 1.0) * space.multiplier[kind, t, rung]
            if space.wears[kind]:
                age = ages[e] if t else space.age[kind]
                ages[e], growth[e] = _grow_older(space, kind, t, rung, age)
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
