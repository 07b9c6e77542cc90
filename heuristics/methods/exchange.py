"""Compiled tabu search that exchanges whole schedules within the core."""

from typing import NamedTuple

import numba
import numpy as np

from ...instances.arrays import Floats, Ints

_PENALTY_RISE, _PENALTY_FALL = 1.2, 0.9


class Options(NamedTuple):
    owner: Ints
    cost: Floats
    usage: Floats
    """[row, option], in money: multiplied by the row's emphasis."""
    priced: Floats
    """Per row: the share of that emphasis that is the row's true price."""


class Walk(NamedTuple):
    """Where the search stands between calls."""

    chosen: Ints
    """Per item of the core: its option."""
    slack: Floats
    penalty: Floats
    best: Ints
    figures: Floats
    """The current cost and the best feasible cost, both relative to the base."""


@numba.njit(cache=False, nogil=True)
def exchange(options: Options, walk: Walk, draws: Floats, foresight: float, tenure: int) -> None:
    """Give one item another schedule, once per draw, whether or not that breaks a limit.

    A move is judged by its cost, less `foresight` times the worth of the room it leaves, plus a
    penalty on what it breaks. Penalties rise while a row is broken and fall while it is not, so
    the walk keeps crossing the edge of feasibility. An item that has moved must then rest.
    """
    owner, _, usage, priced = options
    chosen, slack, penalty, best, figures = walk
    rests_until = np.zeros(len(chosen), dtype=np.int64)
    current = chosen[owner]
    change, merit, excess = np.empty((3, len(owner)))
    step = np.empty(usage.shape)
    for option in range(len(owner)):
        _restate(options, option, current[option], change, step)
    for turn, draw in enumerate(draws):
        for option in range(len(owner)):
            merit[option], excess[option] = change[option], 0.0
        for row in range(len(slack)):
            room, worth, fine, moves = slack[row], foresight * priced[row], penalty[row], step[row]
            for option in range(len(owner)):
                over = max(moves[option] - room, 0.0)
                merit[option] += worth * moves[option] + fine * over
                excess[option] += over
        pick, lowest = -1, np.inf
        for option in range(len(owner)):
            if excess[option] == 0 and figures[0] + change[option] < figures[1]:
                figures[1] = figures[0] + change[option]
                for item in range(len(chosen)):
                    best[item] = option if item == owner[option] else chosen[item]
            if merit[option] < lowest:
                item = owner[option]
                if rests_until[item] <= turn and chosen[item] != option:
                    pick, lowest = option, merit[option]
        if pick < 0:
            continue
        item = owner[pick]
        figures[0] += change[pick]
        chosen[item], rests_until[item] = pick, turn + 2 + int(draw * tenure)
        for row in range(len(slack)):
            slack[row] -= step[row, pick]
            penalty[row] *= _PENALTY_RISE if slack[row] < 0 else _PENALTY_FALL
            penalty[row] = min(max(penalty[row], 0.01), 1e6)
        for option in range(np.searchsorted(owner, item), np.searchsorted(owner, item + 1)):
            _restate(options, option, pick, change, step)


@numba.njit(cache=False, nogil=True)
def _restate(options: Options, option: int, current: int, change: Floats, step: Floats) -> None:
    """Express an option as a change from its item's current one."""
    change[option] = options.cost[option] - options.cost[current]
    for row in range(len(step)):
        step[row, option] = options.usage[row, option] - options.usage[row, current]
