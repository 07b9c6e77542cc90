"""The compiled local search of the hybrid genetic algorithm."""

import numpy as np

from ...formulation.runtime.kernel import kernel
from ...instances.arrays import Floats, Ints
from .network import Network, Rungs


@kernel
def search_partially(network: Network, rungs: Rungs, subset: Ints) -> None:
    """Pseudo-code 3: for each pair in `subset`, make the best move if it lowers the cost."""
    years, items = rungs.shape
    growth, later = np.empty((items, years)), np.empty((items, years))
    slack, funds = network.fec_room.copy(), network.budget.copy()
    for e in range(items):
        _book(network, rungs, e, growth, later)
        _charge(network, rungs, e, growth, slack, funds, 1)
    for e in subset:
        for f in subset:
            year, lower, higher = _best_move(network, rungs, e, f, growth, later, slack, funds)
            if year >= 0:
                for item, rung in ((f, higher), (e, lower)):
                    _charge(network, rungs, item, growth, slack, funds, -1)
                    rungs[year, item] = rung
                    _book(network, rungs, item, growth, later)
                    _charge(network, rungs, item, growth, slack, funds, 1)


@kernel
def _best_move(
    network: Network,
    rungs: Rungs,
    e: int,
    f: int,
    growth: Floats,
    later: Floats,
    slack: Floats,
    funds: Floats,
) -> tuple[int, int, int]:
    """Pseudo-code 4: in one year, give e a lower level, and f the same or a higher one."""
    years, best, saving = len(rungs), (-1, 0, 0), 0.0
    for t in range(years):
        own, other = rungs[t, e], rungs[t, f]
        for lower in range(own):
            rise = network.multiplier[e, lower] / network.multiplier[e, own] - 1
            for higher in range(other, 1 + (other if e == f else network.top[f])):
                fall = network.multiplier[f, higher] / network.multiplier[f, other] - 1
                spending = network.spending[e, lower] - network.spending[e, own]
                spending += network.spending[f, higher] - network.spending[f, other]
                change = network.discount[t] * spending + rise * later[e, t] + fall * later[f, t]
                allowed, u = -change > saving and spending <= funds[t], t
                while allowed and u < years:
                    shift = rise * network.exposure[e] * growth[e, u]
                    allowed = shift + fall * network.exposure[f] * growth[f, u] <= slack[u]
                    u += 1
                if allowed:
                    best, saving = (t, lower, higher), -change
    return best


@kernel
def _book(network: Network, rungs: Rungs, e: int, growth: Floats, later: Floats) -> None:
    """Per year: the item's rate relative to its first, and its discounted repairs from then on."""
    for t in range(len(rungs)):
        growth[e, t] = (growth[e, t - 1] if t else 1.0) * network.multiplier[e, rungs[t, e]]
    total = 0.0
    for t in range(len(rungs) - 1, -1, -1):
        total += network.discount[t] * network.repairs[e] * growth[e, t]
        later[e, t] = total


@kernel
def _charge(
    network: Network, rungs: Rungs, e: int, growth: Floats, slack: Floats, funds: Floats, sign: int
) -> None:
    for t in range(len(rungs)):
        slack[t] -= sign * network.exposure[e] * growth[e, t]
        funds[t] -= sign * network.spending[e, rungs[t, e]]
