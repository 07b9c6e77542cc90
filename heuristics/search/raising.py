"""Compiled construction that raises one item at a time until every year meets its limit."""

import heapq

import numpy as np

from ...formulation.runtime.kernel import kernel
from ...instances.arrays import Floats
from ..protocol.tracker import Tracker
from .network import Network, Rungs

_NOTHING = np.zeros(0)


def decode(network: Network, genes: Floats, tracker: Tracker) -> Rungs:
    """Eq. 3.1: raise the item whose investment is furthest below its gene."""
    return _raise_until_feasible(network, tracker, genes, 1, _NOTHING)


def construct_at_random(
    network: Network, rng: np.random.Generator, tracker: Tracker, candidates: int
) -> Rungs:
    """Eq. 3.2: raise any one of the `candidates` items with the least cost per unit of FEC."""
    draws = rng.random(len(network.top) + 1)
    return _raise_until_feasible(network, tracker, _NOTHING, candidates, draws)


def _raise_until_feasible(
    network: Network, tracker: Tracker, genes: Floats, candidates: int, draws: Floats
) -> Rungs:
    """Under a budget the result may be infeasible. If time runs out, it is the strongest plan."""
    rungs = np.zeros((len(network.discount), len(network.top)), dtype=np.int8)
    fec, funds = network.exposure.copy(), network.budget - network.spending[:, 0].sum()
    for year in range(len(rungs)):
        if tracker.should_stop():
            rungs[:] = network.top
            break
        _meet_limit(network, rungs, fec, funds, year, genes, candidates, draws)
    return rungs


@kernel
def encode(network: Network, rungs: Rungs) -> Floats:
    """Each item's investment, as a share of the greatest it could have."""
    return np.array([_invested(network, rungs, e) for e in range(rungs.shape[1])])


@kernel
def _invested(network: Network, rungs: Rungs, e: int) -> float:
    least, spent = network.spending[e, 0], 0.0
    for t in range(len(rungs)):
        spent += network.spending[e, rungs[t, e]] - least
    return spent and spent / (len(rungs) * (network.spending[e, network.top[e]] - least))


@kernel
def _rank(network: Network, rungs: Rungs, genes: Floats, e: int, year: int) -> float:
    """Lowest goes first. Without genes it is FG(e), over the years up to `year`."""
    if len(genes):
        return _invested(network, rungs, e) - genes[e]
    top, cost, now, least = network.top[e], 0.0, 1.0, 1.0
    for t in range(year + 1):
        cost += network.discount[t] * (network.spending[e, top] - network.spending[e, rungs[t, e]])
        now *= network.multiplier[e, rungs[t, e]]
        least *= network.multiplier[e, top]
    relief = network.exposure[e] * (now - least)
    return cost / relief if relief > 0 else np.inf


@kernel
def _best_year(network: Network, rungs: Rungs, funds: Floats, e: int, year: int) -> int:
    """When, up to `year`, a step up lowers the item's rate most cheaply. -1 if it cannot rise."""
    best, lowest = -1, np.inf
    for t in range(year, -1, -1):
        rung = rungs[t, e]
        if rung < network.top[e]:
            price = network.spending[e, rung + 1] - network.spending[e, rung]
            relief = 1 - network.multiplier[e, rung + 1] / network.multiplier[e, rung]
            if price <= funds[t] and network.discount[t] * price < lowest * relief:
                best, lowest = t, network.discount[t] * price / relief
    return best


@kernel
def _meet_limit(
    network: Network,
    rungs: Rungs,
    fec: Floats,
    funds: Floats,
    year: int,
    genes: Floats,
    candidates: int,
    draws: Floats,
) -> None:
    """Age each item's `fec` into `year`, then raise items until that year meets its limit."""
    excess = -network.fec_room[year]
    for e in range(len(fec)):
        fec[e] *= network.multiplier[e, 0]
        excess += fec[e]
    if excess <= 0:
        return
    waiting = [(_rank(network, rungs, genes, e, year), e) for e in range(len(fec)) if fec[e] > 0]
    heapq.heapify(waiting)
    pool = [heapq.heappop(waiting)[1] for _ in range(min(candidates - 1, len(waiting)))]
    turn = year * len(draws) // len(rungs)
    while excess > 0 and (pool or waiting):
        if waiting:
            pool.append(heapq.heappop(waiting)[1])
        turn += 1
        e = pool.pop(int(draws[turn % len(draws)] * len(pool)) if len(draws) else 0)
        t = _best_year(network, rungs, funds, e, year)
        if t < 0:
            continue
        old = rungs[t, e]
        rungs[t, e] += 1
        funds[t] -= network.spending[e, old + 1] - network.spending[e, old]
        lowered = fec[e] * network.multiplier[e, old + 1] / network.multiplier[e, old]
        excess += lowered - fec[e]
        fec[e] = lowered
        heapq.heappush(waiting, (_rank(network, rungs, genes, e, year), e))
