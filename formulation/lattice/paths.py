"""Compiled shortest-path passes over the lattice, one item at a time."""

from typing import NamedTuple

import numpy as np

from ...instances.arrays import Floats, Ints
from ..runtime.kernel import kernel
from .graph import Lattice
from .levels import Ladder


class Items(NamedTuple):
    """Items of equipment, or blocks of them added together."""

    kind: Ints
    size: Floats
    rate: Floats
    weight: Floats
    corrective_cost: Floats

    def take(self, chosen: Ints) -> "Items":
        return Items(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Tariff(NamedTuple):
    """Per year, what one unit of each thing adds to the length of a path."""

    spending: Floats
    repairs: Floats
    fec: Floats


class _Scratch(NamedTuple):
    growth: Floats
    """Per node: the rate there, relative to the initial rate."""
    to_go: Floats
    """Per node: its own charge plus the shortest way on."""
    step: Floats
    """[year, rung]: the length of an arc."""
    charge: Floats
    """Per year: the length added by one unit of growth."""
    kind: Ints
    """The type whose growth is loaded."""


@kernel
def _scratch(lattice: Lattice) -> _Scratch:
    nodes, years, rungs = lattice.first[-1], len(lattice.first) - 2, lattice.child.shape[1]
    step, unloaded = np.empty((years, rungs)), np.full(1, -1)
    return _Scratch(np.ones(nodes), np.empty(nodes), step, np.empty(years), unloaded)


@kernel
def _solve_backwards(
    lattice: Lattice, ladder: Ladder, items: Items, e: int, tariff: Tariff, work: _Scratch
) -> None:
    first, child, parent, via = lattice
    growth, to_go, step, charge, loaded = work
    years, rungs = step.shape
    kind = items.kind[e]
    if loaded[0] != kind:
        loaded[0] = kind
        for node in range(1, len(growth)):
            growth[node] = growth[parent[node]] * ladder.multiplier[kind, via[node]]
    for t in range(years):
        per_failure = tariff.repairs[t] * items.corrective_cost[e] + tariff.fec[t] * items.weight[e]
        charge[t] = items.rate[e] * per_failure
        for rung in range(rungs):
            step[t, rung] = tariff.spending[t] * items.size[e] * ladder.cost[kind, rung]
    for node in range(first[years], first[years + 1]):
        to_go[node] = charge[years - 1] * growth[node]
    for t in range(years - 1, -1, -1):
        own = charge[t - 1] if t else 0.0
        # Unsigned indices spare the checks for negative ones, in the hottest loop.
        for node in range(np.uint64(first[t]), np.uint64(first[t + 1])):
            best = np.inf
            for rung in range(np.uint64(rungs)):
                best = min(best, step[t, rung] + to_go[np.uint64(child[node, rung])])
            to_go[node] = own * growth[node] + best


@kernel
def _best_rung(child: Ints, step: Floats, to_go: Floats, t: int, node: int) -> tuple[int, float]:
    choice, best = 0, np.inf
    for rung in range(child.shape[1]):
        length = step[t, rung] + to_go[child[node, rung]]
        if length < best:
            choice, best = rung, length
    return choice, best


@kernel
def shortest_paths(
    lattice: Lattice, ladder: Ladder, items: Items, tariff: Tariff, paths: Ints, lengths: Floats
) -> None:
    """Fill paths[item, k, year] and lengths[item, k] with each item's k shortest paths.

    Lawler's method: every further path leaves one already found at a single arc and then takes
    the shortest way on. Where an item has fewer paths, the rest keep an infinite length.
    """
    work = _scratch(lattice)
    child, step, to_go = lattice.child, work.step, work.to_go
    _, wanted, years = paths.shape
    rungs = child.shape[1]
    detour_length = np.empty(wanted * years * rungs)
    detour = np.empty((len(detour_length), 3), dtype=np.int64)  # Path, year, rung.
    for e in range(len(items.kind)):
        _solve_backwards(lattice, ladder, items, e, tariff, work)
        lengths[e, 0] = to_go[0]
        detours, leaves_in = 0, -1
        for k in range(wanted):
            if k:
                if not detours:
                    break
                pick = int(np.argmin(detour_length[:detours]))
                origin, leaves_in, rung = detour[pick]
                lengths[e, k] = detour_length[pick]
                for t in range(leaves_in):
                    paths[e, k, t] = paths[e, origin, t]
                paths[e, k, leaves_in] = rung
                detours -= 1
                detour_length[pick] = detour_length[detours]
                for field in range(3):
                    detour[pick, field] = detour[detours, field]
            node = 0
            for t in range(years):
                if t > leaves_in:
                    choice, best = _best_rung(child, step, to_go, t, node)
                    paths[e, k, t] = choice
                    for rung in range(rungs if k + 1 < wanted else 0):
                        if rung != choice:
                            extra = step[t, rung] + to_go[child[node, rung]] - best
                            detour_length[detours] = lengths[e, k] + extra
                            detour[detours, 0], detour[detours, 1], detour[detours, 2] = k, t, rung
                            detours += 1
                node = child[node, paths[e, k, t]]


@kernel
def _solve_forwards(lattice: Lattice, work: _Scratch, regret: Floats, came_by: Ints) -> None:
    """Per node: how much longer the best path through it is, and the arc by which it arrives."""
    first, child, step, to_go = lattice.first, lattice.child, work.step, work.to_go
    regret[:] = np.inf
    regret[0] = 0.0
    for t in range(len(step)):
        for node in range(first[t], first[t + 1]):
            _, best = _best_rung(child, step, to_go, t, node)
            for rung in range(child.shape[1]):
                head = child[node, rung]
                through = regret[node] + (step[t, rung] + to_go[head] - best)
                if through < regret[head]:
                    regret[head], came_by[head] = through, node * child.shape[1] + rung


@kernel
def detours(
    lattice: Lattice, ladder: Ladder, items: Items, tariff: Tariff, out: Floats, paths: Ints
) -> None:
    """For each item, year and side, the shortest path with a lower (side 0) or a higher (side 1)
    rate in that year than the item's shortest path has.

    out[item, year, side] gets its extra length and its distance in FEC, and stays as it is where
    there is none. paths[item, year, side] gets its rungs, unless `paths` has no room for them.
    """
    work = _scratch(lattice)
    first, child, step, to_go = lattice.first, lattice.child, work.step, work.to_go
    growth, (years, rungs) = work.growth, step.shape
    regret, came_by = np.empty(len(to_go)), np.zeros(len(to_go), dtype=np.int64)
    for e in range(len(items.kind)):
        _solve_backwards(lattice, ladder, items, e, tariff, work)
        _solve_forwards(lattice, work, regret, came_by)
        own = 0
        for year in range(years):
            own = child[own, _best_rung(child, step, to_go, year, own)[0]]
            for side in range(2):
                turn, least = -1, np.inf
                for node in range(first[year + 1], first[year + 2]):
                    if (growth[node] - growth[own]) * (side - 0.5) > 0 and regret[node] < least:
                        turn, least = node, regret[node]
                if turn < 0:
                    continue
                distance = abs(growth[turn] - growth[own]) * items.rate[e] * items.weight[e]
                out[e, year, side, 0], out[e, year, side, 1] = least, distance
                if paths.size:
                    node = turn
                    for t in range(year, -1, -1):
                        node, paths[e, year, side, t] = divmod(came_by[node], rungs)
                    for t in range(year + 1, years):
                        paths[e, year, side, t] = _best_rung(child, step, to_go, t, turn)[0]
                        turn = child[turn, paths[e, year, side, t]]


@kernel
def arcs_within(
    lattice: Lattice, ladder: Ladder, items: Items, tariff: Tariff, allowance: Floats, most: int
) -> tuple[Ints, Floats]:
    """The arcs on paths at most allowance[item] longer than the item's shortest.

    Returns rows (item, year, tail, head, rung) and the growth at each head; no more than `most`.
    """
    work = _scratch(lattice)
    first, child, step, to_go = lattice.first, lattice.child, work.step, work.to_go
    arcs, growth = np.empty((most, 5), dtype=np.int64), np.empty(most)
    regret, came_by = np.empty(len(to_go)), np.zeros(len(to_go), dtype=np.int64)
    found = 0
    for e in range(len(items.kind)):
        _solve_backwards(lattice, ladder, items, e, tariff, work)
        _solve_forwards(lattice, work, regret, came_by)
        for t in range(len(step)):
            for node in range(first[t], first[t + 1]):
                if regret[node] > allowance[e]:
                    continue
                _, best = _best_rung(child, step, to_go, t, node)
                for rung in range(child.shape[1]):
                    head = child[node, rung]
                    if regret[node] + (step[t, rung] + to_go[head] - best) > allowance[e]:
                        continue
                    if found == most:
                        return arcs, growth
                    for field, value in enumerate((e, t, node, head, rung)):
                        arcs[found, field] = value
                    growth[found] = work.growth[head]
                    found += 1
    return arcs[:found], growth[:found]


@kernel
def add_up(
    ladder: Ladder, items: Items, discount: Floats, schedules: Ints, bins: Ints, totals: Floats
) -> None:
    """Add each schedule to totals[bin]: its cost, yearly FEC and, given room, yearly spending."""
    years = len(discount)
    for e in range(len(items.kind)):
        kind, row, rate, cost = items.kind[e], bins[e], items.rate[e], 0.0
        for t in range(years):
            spending = items.size[e] * ladder.cost[kind, schedules[e, t]]
            rate *= ladder.multiplier[kind, schedules[e, t]]
            cost += discount[t] * (spending + rate * items.corrective_cost[e])
            totals[row, 1 + t] += rate * items.weight[e]
            if totals.shape[1] > 1 + years:
                totals[row, 1 + years + t] += spending
        totals[row, 0] += cost
