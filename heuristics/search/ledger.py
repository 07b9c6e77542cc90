"""Compiled bookkeeping: what a plan amounts to, and what any one step would change."""

from typing import NamedTuple

import numpy as np

from ...formulation.runtime.kernel import kernel
from ...instances.arrays import Floats, Ints
from .network import Network, Rungs

DOWN, UP = 0, 1


class Ledger(NamedTuple):
    """A cell is one item in one year, numbered year × items + item."""

    rungs: Rungs
    item_cost: Floats
    item_fec: Floats
    """[item, year]."""
    later_repairs: Floats
    """Per cell: the item's discounted corrective cost from that year on."""
    step_cost: Floats
    """[DOWN or UP, cell]: the change in cost. Infinite where there is no such rung."""
    step_gain: Floats
    """[DOWN or UP, cell]: the relative change in the item's rate from that year on."""
    step_spending: Floats
    """[DOWN or UP, cell]."""
    fec_slack: Floats
    """Per year."""
    budget_slack: Floats
    """Per year."""


def blank_ledger(rungs: Rungs) -> Ledger:
    years, items = rungs.shape
    steps = np.zeros((2, rungs.size)), np.zeros((2, rungs.size)), np.zeros((2, rungs.size))
    per_item = np.zeros(items), np.zeros((items, years)), np.zeros(rungs.size)
    return Ledger(rungs, *per_item, *steps, np.zeros(years), np.zeros(years))


@kernel
def post(network: Network, ledger: Ledger, changed: Ints) -> float:
    """Bring the ledger up to date after the rungs of some items changed. Returns the cost."""
    rungs, (years, items) = ledger.rungs, ledger.rungs.shape
    growth = np.empty(years)
    for e in changed:
        for t in range(years):
            growth[t] = (growth[t - 1] if t else 1.0) * network.multiplier[e, rungs[t, e]]
        later = spent = 0.0
        for t in range(years - 1, -1, -1):
            cell, rung = t * items + e, rungs[t, e]
            later += network.discount[t] * network.repairs[e] * growth[t]
            spent += network.discount[t] * network.spending[e, rung]
            ledger.item_fec[e, t] = network.exposure[e] * growth[t]
            ledger.later_repairs[cell] = later
            for side in (DOWN, UP):
                target = rung + 2 * side - 1
                ledger.step_cost[side, cell] = np.inf
                if 0 <= target <= network.top[e]:
                    gain = network.multiplier[e, target] / network.multiplier[e, rung] - 1
                    spending = network.spending[e, target] - network.spending[e, rung]
                    ledger.step_gain[side, cell], ledger.step_spending[side, cell] = gain, spending
                    ledger.step_cost[side, cell] = network.discount[t] * spending + gain * later
        ledger.item_cost[e] = spent + later
    # Totals are summed afresh, so that rounding errors cannot build up over a long search.
    for t in range(years):
        ledger.fec_slack[t], ledger.budget_slack[t] = network.fec_room[t], network.budget[t]
    for e in range(items):
        for t in range(years):
            ledger.fec_slack[t] -= ledger.item_fec[e, t]
            ledger.budget_slack[t] -= network.spending[e, rungs[t, e]]
    return float(ledger.item_cost.sum())


@kernel
def feasible_cost(network: Network, rungs: Rungs) -> float:
    """The cost of a whole plan, or infinity if it breaks a limit."""
    growth, cost = np.ones(rungs.shape[1]), 0.0
    for t in range(len(rungs)):
        fec = spending = repairs = 0.0
        for e in range(rungs.shape[1]):
            growth[e] *= network.multiplier[e, rungs[t, e]]
            fec += network.exposure[e] * growth[e]
            repairs += network.repairs[e] * growth[e]
            spending += network.spending[e, rungs[t, e]]
        if fec > network.fec_room[t] or spending > network.budget[t]:
            return np.inf
        cost += network.discount[t] * (spending + repairs)
    return cost
