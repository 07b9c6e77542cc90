"""Construction under a budget, which spreads the work over the years.

The thesis's constructions see one year's limit at a time, and by the time a late year needs work
the early budgets may be gone on the wrong items. This one values a step by all the years it serves.
"""

import math

import numpy as np

from ....formulation.lattice.ladder import Rungs
from ....instances.model.arrays import Floats
from ...protocol.tracker import Tracker
from ..deltas import DOWN, Deltas, deltas_of, update
from ..network import SearchSpace
from ..scan import NONE, feasible_change
from .purchases import buy_in_order, step_prices, steps_there

_MOST_SWEEPS = 40
_PATIENCE = 10
_FIRST_STEP = 0.5
_BISECTIONS = 6


def spread(network: SearchSpace, tracker: Tracker) -> Rungs | None:
    """A feasible plan, or None.

    It finds the least share of the budgets that meets the limits when it is spent in every year,
    and then drops the surplus work.
    """
    if (found := _meet_limits(network, 1.0, _MOST_SWEEPS, tracker)) is None:
        return None
    too_little, enough = 0.0, 1.0
    for _ in range(_BISECTIONS):
        share = (too_little + enough) / 2
        if thriftier := _meet_limits(network, share, 1, tracker):
            found, enough = thriftier, share
        else:
            too_little = share
    _drop_surplus(network, *found, tracker)
    return found[0].rungs


def _meet_limits(
    network: SearchSpace, share: float, sweeps: int, tracker: Tracker
) -> tuple[Deltas, Floats] | None:
    """A feasible plan, and the urgency of each limit and year that led to it.

    A sweep spends `share` of each year's budget afresh, given the other years' work. Years that
    still break a limit are more urgent in the next sweep.
    """
    deltas = deltas_of(network, np.zeros_like(network.top))
    funds, prices = share * deltas.slack, step_prices(network)
    scale = np.minimum(np.abs(network.capacity), np.finfo(float).max)
    urgency, least, stalled = 1 / scale, math.inf, 0
    for sweep in range(1, sweeps + 1):
        for year in range(len(network.top)):
            if tracker.should_stop():
                return None
            _set_year(network, deltas, year, np.zeros_like(network.top[year]))
            worth = _worth(network, deltas, urgency, prices, year)
            bought = buy_in_order(network, worth, prices[:, year], funds[:, year])
            _set_year(network, deltas, year, bought)
        # Afresh: years without work had such high rates that their rounding errors would remain.
        deltas = deltas_of(network, deltas.rungs)
        if (deltas.slack >= 0).all():
            return deltas, urgency
        excess = -deltas.slack / scale
        least, stalled = min(least, excess.max()), 0 if excess.max() < least else stalled + 1
        if stalled == _PATIENCE:
            break
        # Ever smaller steps, or the budget swings from one area to another without end.
        urgency *= np.exp(_FIRST_STEP / sweep**0.5 * np.maximum(excess / excess.max(), -1))
    return None


def _set_year(network: SearchSpace, deltas: Deltas, year: int, rungs: Rungs) -> None:
    changed = np.flatnonzero(deltas.rungs[year] != rungs)
    deltas.rungs[year] = rungs
    update(network, deltas, changed)


def _burden(network: SearchSpace, deltas: Deltas, urgency: Floats, year: int) -> Floats:
    """Per item: what its failures from `year` on take of the limits, weighted by urgency."""
    slots = slice(network.slots.on_failures)
    weighted = urgency[network.slots.limit[:, slots], year:] * deltas.growth[:, None, year:]
    return (weighted.sum(axis=2) * network.slots.weight[:, slots]).sum(axis=1)


def _worth(
    network: SearchSpace, deltas: Deltas, urgency: Floats, prices: Floats, year: int
) -> Floats:
    """[step, item]: the burden that a step lifts per unit spent, from a year with no work."""
    multiplier = network.multiplier[network.kind, year].T
    relief = -np.diff(multiplier, axis=0) / multiplier[0] * _burden(network, deltas, urgency, year)
    worth = relief / np.where(prices[:, year] > 0, prices[:, year], 1.0)
    # An item climbs its rungs in order, so no step may rank above the one before it.
    return np.where(steps_there(network)[:, year], np.minimum.accumulate(worth), -1.0)


def _drop_surplus(network: SearchSpace, deltas: Deltas, urgency: Floats, tracker: Tracker) -> None:
    """Lower the cells that save most for the burden they add, while the limits allow."""
    years, items = deltas.rungs.shape
    for _ in range(network.top.max()):
        burden = np.concatenate([_burden(network, deltas, urgency, year) for year in range(years)])
        cells = np.flatnonzero(deltas.step_cost[DOWN] < 0)
        merit = burden[cells] * deltas.step_gain[DOWN, cells] / -deltas.step_cost[DOWN, cells]
        for tried, cell in enumerate(cells[merit.argsort(kind="stable")].tolist()):
            if tried % items == 0 and tracker.should_stop():
                return
            if feasible_change(network.slots, deltas, NONE, cell) < 0:
                deltas.rungs.flat[cell] -= 1
                update(network, deltas, np.array([cell % items]))
