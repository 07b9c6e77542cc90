"""Compiled searches for the cheapest feasible step, or pair of steps.

A step is named by its cell, and NONE stands for no step. Pairs are not all tried: steps are
sorted by their change in cost, the scan stops where the sum cannot beat the best so far, and a
tree over the upward steps skips those that cannot make up for the downward one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...formulation.runtime.kernel import kernel
from ...instances.arrays import Floats, Ints
from .ledger import Ledger

NONE = -1
_DOWN, _UP = 0, 1
_LEAF = 8

Cells = NDArray[np.bool_]
"""A flag per cell."""
Pick = tuple[float, int, int]
"""A score, the cell that goes up and the cell that goes down."""


class Order(NamedTuple):
    """Which of a pair's cells must come first."""

    sign: int
    """1: the one that goes up. -1: the one that goes down. 0: either."""
    span: int
    """Cells are compared by cell // span: 1 for reading order, the item count for years."""


class Shortlist(NamedTuple):
    """Steps in order of score, and a binary tree over the upward ones."""

    downs: Ints
    down_score: Floats
    ups: Ints
    up_score: Floats
    relief: Floats
    """[tree node, year]: the most that any step below the node takes off the FEC."""
    earliest: Ints
    """Per tree node: the earliest place in the order."""


@kernel
def _shift(ledger: Ledger, up: int, down: int, year: int) -> float:
    """The change in one year's FEC."""
    items = len(ledger.item_cost)
    lifted = ledger.step_gain[_UP, up] if 0 <= up < (year + 1) * items else 0.0
    dropped = ledger.step_gain[_DOWN, down] if 0 <= down < (year + 1) * items else 0.0
    if lifted and dropped and up % items == down % items:
        return ledger.item_fec[up % items, year] * ((1 + lifted) * (1 + dropped) - 1)
    return (
        ledger.item_fec[up % items, year] * lifted + ledger.item_fec[down % items, year] * dropped
    )


@kernel
def fits(ledger: Ledger, up: int, down: int) -> bool:
    """Whether a feasible plan stays feasible."""
    years, items = ledger.rungs.shape
    if up != NONE:
        spending = ledger.step_spending[_UP, up]
        if down != NONE and down // items == up // items:
            spending += ledger.step_spending[_DOWN, down]
        if spending > ledger.budget_slack[up // items]:
            return False
    for year in range(down // items if down != NONE else years, years):
        if _shift(ledger, up, down, year) > ledger.fec_slack[year]:
            return False
    return True


@kernel
def cost_change(ledger: Ledger, up: int, down: int) -> float:
    items = len(ledger.item_cost)
    if up == NONE or down == NONE:
        return ledger.step_cost[_UP, up] if down == NONE else ledger.step_cost[_DOWN, down]
    change = ledger.step_cost[_UP, up] + ledger.step_cost[_DOWN, down]
    if up % items == down % items and change < np.inf:
        # The later step acts on a rate that the earlier one has changed.
        both = ledger.step_gain[_UP, up] * ledger.step_gain[_DOWN, down]
        change += both * ledger.later_repairs[max(up, down)]
    return change


@kernel
def _better(ledger: Ledger, tie_break: float, up: int, down: int, best: Pick) -> Pick:
    """A move's score is its change in cost, with a trace of its change in FEC to settle ties."""
    shift = 0.0
    for year in range(len(ledger.rungs)):
        shift += _shift(ledger, up, down, year)
    score = cost_change(ledger, up, down) + tie_break * shift
    return (score, up, down) if score < best[0] else best


@kernel
def _in_order(order: Order, up: int, down: int) -> bool:
    return order.sign == 0 or order.sign * (up // order.span) < order.sign * (down // order.span)


@kernel
def best_single(ledger: Ledger, tie_break: float, ups: Cells, downs: Cells, best: Pick) -> Pick:
    for cell in range(len(ups)):
        if ups[cell] and ledger.step_cost[_UP, cell] < np.inf and fits(ledger, cell, NONE):
            best = _better(ledger, tie_break, cell, NONE, best)
        if downs[cell] and ledger.step_cost[_DOWN, cell] < np.inf and fits(ledger, NONE, cell):
            best = _better(ledger, tie_break, NONE, cell, best)
    return best


@kernel
def best_within_items(
    ledger: Ledger,
    tie_break: float,
    ups: Cells,
    downs: Cells,
    order: Order,
    best: Pick,
) -> Pick:
    """The best pair of steps on one and the same item."""
    items = len(ledger.item_cost)
    reach = tie_break * ledger.item_fec.sum()
    for e in range(items):
        for down in range(e, len(downs), items):
            if not downs[down] or ledger.step_cost[_DOWN, down] == np.inf:
                continue
            for up in range(e, len(ups), items):
                if not ups[up] or up == down or ledger.step_cost[_UP, up] == np.inf:
                    continue
                hopeful = cost_change(ledger, up, down) - reach <= best[0]
                if hopeful and _in_order(order, up, down) and fits(ledger, up, down):
                    best = _better(ledger, tie_break, up, down, best)
    return best


@kernel
def _sorted_steps(ledger: Ledger, tie_break: float, side: int, cells: Cells) -> tuple[Ints, Floats]:
    years, items = ledger.rungs.shape
    steps, scores, count = np.empty(len(cells), dtype=np.int64), np.empty(len(cells)), 0
    for e in range(items):
        later_fec = 0.0
        for t in range(years - 1, -1, -1):
            cell = t * items + e
            later_fec += ledger.item_fec[e, t]
            if cells[cell] and ledger.step_cost[side, cell] < np.inf:
                shift = ledger.step_gain[side, cell] * later_fec
                steps[count], scores[count] = cell, ledger.step_cost[side, cell] + tie_break * shift
                count += 1
    ranking = np.argsort(scores[:count], kind="mergesort")
    return steps[ranking], scores[ranking]


@kernel
def shortlist(
    ledger: Ledger, tie_break: float, ups: Cells, downs: Cells, order: Order
) -> tuple[Ints, Floats, Ints, Floats, Floats, Ints]:
    """The fields of a Shortlist."""
    years, items = ledger.rungs.shape
    up_steps, up_score = _sorted_steps(ledger, tie_break, _UP, ups)
    leaves = 1
    while leaves * _LEAF < len(up_steps):
        leaves *= 2
    relief, earliest = np.zeros((2 * leaves, years)), np.full(2 * leaves, len(ups))
    for rank, up in enumerate(up_steps):
        node, (start, e) = leaves + rank // _LEAF, divmod(up, items)
        earliest[node] = min(earliest[node], order.sign * (up // order.span))
        for t in range(start, years):
            relief[node, t] = max(
                relief[node, t], -ledger.step_gain[_UP, up] * ledger.item_fec[e, t]
            )
    for node in range(leaves - 1, 0, -1):
        earliest[node] = min(earliest[2 * node], earliest[2 * node + 1])
        for t in range(years):
            relief[node, t] = max(relief[2 * node, t], relief[2 * node + 1, t])
    down_steps, down_score = _sorted_steps(ledger, tie_break, _DOWN, downs)
    return down_steps, down_score, up_steps, up_score, relief, earliest


@kernel
def best_across_items(
    ledger: Ledger, steps: Shortlist, order: Order, start: int, stop: int, best: Pick
) -> Pick:
    """The best pair of steps on two items, with the downward one in steps.downs[start:stop]."""
    years, items = ledger.rungs.shape
    leaves, needed = len(steps.earliest) // 2, np.empty(years)
    for at in range(start, min(stop, len(steps.downs)) if len(steps.ups) else 0):
        down, own = steps.downs[at], steps.down_score[at]
        if own + steps.up_score[0] >= best[0]:
            break
        year, e = divmod(down, items)
        for t in range(year, years):
            needed[t] = ledger.step_gain[_DOWN, down] * ledger.item_fec[e, t] - ledger.fec_slack[t]
        place = order.sign * (down // order.span) if order.sign else 1
        # Visit the tree from left to right, which is from cheap to dear.
        node, first, width = 1, 0, leaves * _LEAF
        while first < len(steps.ups) and own + steps.up_score[first] < best[0]:
            promising = steps.earliest[node] < place
            for t in range(year, years):
                promising &= steps.relief[node, t] >= needed[t]
            if promising and node < leaves:
                node, width = 2 * node, width // 2
                continue
            for rank in range(first, min(first + _LEAF, len(steps.ups)) if promising else 0):
                up, score = steps.ups[rank], own + steps.up_score[rank]
                if score >= best[0]:
                    break
                # A score of exactly zero swaps two identical items, which changes nothing.
                distinct = score != 0 and up % items != e
                if distinct and _in_order(order, up, down) and fits(ledger, up, down):
                    best = score, up, down
            first += width
            while node % 2 and node > 1:
                node, width = node // 2, 2 * width
            node += 1
    return best
