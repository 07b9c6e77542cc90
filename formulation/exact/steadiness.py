"""Choosing among the plans within the gap: one that is tidy, or one near an earlier plan.

Many plans cost nearly the same, and they differ in much of their work. The bound is settled by now,
so nothing here needs a proof: a plan is taken only if the evaluator finds it within the gap.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Floats, Ints, Plan
from ..judging.evaluator import preventive_spending
from ..judging.incumbent import Assessment, Incumbent
from ..judging.limits import Flags
from ..lattice.ladder import Rungs
from ..lattice.problem import Problem
from ..lattice.schedules import best_schedules
from ..milp.blocks import classes, place_among_equals, twins_of
from ..milp.highs import solve_lp
from ..milp.program import ROW_SCALE, Program
from .core import Core
from .dual import Dual, row_weights
from .exchange import Walk
from .plan_search import Exchange
from .search import plan_search

# These were chosen by trial on public feeders.
_MOVES = 2000
_COARSE_SHARE = 0.25
"""An item is coarse if it has at least this share of the largest granularity."""
_CHANGES = 20_000
"""How many changes of one item's schedule are weighed, apart from those of the cheapest plan."""
_MOST_SCHEDULES = 64
_CORES, _MOST_CORES, _CORE, _STRETCHES = 10, 40, 120, 5
"""The effort of the tabu search on those changes: its walks, their items, and their length."""
_IDLE_ROW_WORTH = 100
"""A row without a price is weighed as if its capacity were worth so many of the largest moves."""
_ROUNDING = 1e-12


def tidy(instance: Instance, problem: Problem, incumbent: Incumbent) -> None:
    """Give the identical items of each section the same schedule, as far as the gap allows.

    Each such *bundle* is planned as one large item. If that costs too much, the coarsest bundles
    that are split stay so, and the others are tried again.
    """
    if incumbent.plan is None or incumbent.prices is None:
        return
    rungs, prices = problem.rungs(incumbent.plan), incumbent.prices[0]
    sections = np.unique([item.section for item in instance.equipment], return_inverse=True)[1]
    _, first, bundle = classes(sections, twins_of(problem.items))
    split = np.bincount(bundle, (rungs != rungs[:, first[bundle]]).any(axis=0))[bundle] > 0
    granularity, kept = problem.granularity(prices), np.zeros(len(problem), dtype=bool)
    for _ in range(2):
        if not (split & ~kept).any():
            return
        rest = problem.restricted(np.flatnonzero(~kept), rungs)
        if _plan_by_bundles(rest, bundle[~kept], rungs[:, ~kept], prices, incumbent):
            return
        kept = split & (granularity >= _COARSE_SHARE * granularity[split].max())


def _plan_by_bundles(
    problem: Problem, bundle: Ints, rungs: Rungs, prices: Floats, incumbent: Incumbent
) -> bool:
    """Tells whether the incumbent has taken a plan that splits no bundle."""
    count, first, bundle = classes(bundle)
    one = problem.take(first)
    items = one.items._replace(size=one.items.size * count, rate=one.items.rate * count)
    bundled = replace(one, items=items, members=np.arange(len(first)), settled=None)

    def unbundled(plan: Plan) -> Plan:
        return problem.plan(bundled.rungs(plan)[:, bundle])

    def judge(plan: Plan) -> Assessment:
        return incumbent.judge(unbundled(plan))

    own = Incumbent(judge, problem.clock, incumbent.gap)
    own.prove(incumbent.bound)
    # Each bundle starts with the schedule that most of its items have.
    votes, voter, _ = classes(*rungs, bundle)
    winners = voter[np.lexsort((votes, bundle[voter]))][np.bincount(bundle[voter]).cumsum() - 1]
    weights = row_weights(problem, prices, incumbent.cost)
    plans = plan_search(bundled, Dual(prices, 0.0, rungs[:, winners], weights), own)
    plans.exchange(_MOVES)
    return own.plan is not None and incumbent.settle_for(unbundled(own.plan))


class _Changes(NamedTuple):
    """Other schedules for single items. Each figure is a difference from the earlier plan."""

    item: Ints
    rungs: Rungs
    """[year, change]."""
    moved: Floats
    cost: Floats
    usage: Floats
    rows: Ints
    """Both are [change, entry], as in `SparseTotals`."""

    def where(self, chosen: Ints | Flags) -> "_Changes":
        item, rungs, *others = self
        return _Changes(item[chosen], rungs[:, chosen], *(column[chosen] for column in others))


def stay_near(instance: Instance, problem: Problem, incumbent: Incumbent, earlier: Plan) -> None:
    """Take the plan within the gap that moves the least money from `earlier`, of those found.

    Money moved is the sum, over items and years, of the change in spending, up or down.
    """
    if incumbent.settle_for(earlier) or not problem.fits_lattice:
        return
    assert incumbent.plan is not None
    prices = incumbent.prices[0] if incumbent.prices else 0 * problem.capacity
    spent, cheapest = preventive_spending(instance, earlier), problem.rungs(incumbent.plan)
    granularity = problem.granularity(prices)
    coarse = granularity >= _COARSE_SHARE * granularity.max()
    # The gap may leave the coarse items little choice, which the LP does not see. So if it fails, a
    # second try gives them the cheapest plan's schedules.
    for pinned in np.zeros_like(coarse), coarse:
        base = np.where(pinned, cheapest, problem.rungs(earlier))
        changes = _changes(problem, base, cheapest, prices, spent)
        changes = changes.where(~pinned[changes.item])
        dearest = incumbent.bound * (1 + incumbent.gap)
        plans = problem.plan(_least_changes(problem, base, changes, dearest)), incumbent.plan
        new, old = (np.abs(preventive_spending(instance, own) - spent).sum() for own in plans)
        if new < old and incumbent.settle_for(plans[0]):
            return


def _changes(
    problem: Problem, base: Rungs, cheapest: Rungs, prices: Floats, spent: Floats
) -> _Changes:
    """Those that lead to the cheapest plan, and others that cost little for the money they move."""
    before, years = problem.sparse_totals(base), np.arange(problem.horizon)[:, None]

    def towards(rungs: Rungs, among: Flags) -> _Changes:
        item = np.flatnonzero((rungs != base).any(axis=0) & among)
        part, own = problem.take(item), rungs[:, item]
        cost, usage, rows = part.sparse_totals(own)
        new, old = (
            np.abs(part.ladder.cost[part.items.kind, years, r] * part.items.size - spent[:, item])
            for r in (own, base[:, item])
        )
        differences = cost - before.cost[item], usage - before.usage[item]
        return _Changes(item, own, (new - old).sum(axis=0), *differences, rows)

    def joined(*parts: _Changes) -> _Changes:
        columns = zip(_Changes._fields, zip(*parts, strict=True), strict=True)
        return _Changes(*(np.concatenate(own, int(name == "rungs")) for name, own in columns))

    others = towards(base, np.ones(len(problem), dtype=bool))
    for rungs, exists in _candidates(problem, base, prices):
        others = joined(others, towards(rungs, exists))
        priced = others.cost + (others.usage * prices[others.rows]).sum(axis=1)
        rate = priced / np.maximum(others.moved, 1e-300)
        others = others.where(np.argsort(rate, kind="stable")[:_CHANGES])
    every = joined(towards(cheapest, np.ones(len(problem), dtype=bool)), others)
    return every.where(np.sort(classes(*every.rungs, every.item)[1]))


def _candidates(problem: Problem, base: Rungs, prices: Floats) -> Iterator[tuple[Rungs, Flags]]:
    """A schedule for each item at a time, and whether it exists: the best priced ones, and then
    those one rung from `base` in one year."""
    count = int(np.clip(_CHANGES // len(problem), 1, _MOST_SCHEDULES))
    best, lengths = best_schedules(problem, problem.pricing(prices), count)
    yield from zip(best, np.isfinite(lengths), strict=True)
    steps, top = np.eye(problem.horizon, dtype=np.int8)[..., None], problem.strongest()
    for step in (*steps, *-steps):
        problem.clock.check()
        yield base + step, ((base + step >= 0) & (base + step <= top)).all(axis=0)


def _least_changes(problem: Problem, base: Rungs, changes: _Changes, dearest: float) -> Rungs:
    """Make changes so that the plan keeps its limits and costs at most `dearest`, if that works.

    An LP chooses them. The tabu search then repairs and improves its rounded choice, with money
    moved as the objective and the plan's cost as one more row.
    """
    cost, usage = problem.total(base)
    capacity = np.append(problem.capacity, dearest * (1 - _ROUNDING))
    slack, scale = capacity - np.append(usage, cost), 1 / np.where(capacity > 0, capacity, 1.0)
    rows = np.column_stack([changes.rows, np.full(len(changes.item), len(usage))])
    use = np.column_stack([changes.usage, changes.cost])
    program, clock = Program(), problem.clock
    program.add_rows(slack * scale * ROW_SCALE)
    taken = program.add_columns(np.ones(len(changes.item)), cost=changes.moved)
    program.add_entries(rows, taken[:, None], use * scale[rows] * ROW_SCALE)
    items, owner = np.unique(changes.item, return_inverse=True)
    program.add_entries(program.add_rows(np.ones(len(items)))[owner], taken)
    solved = solve_lp(program, clock, unit=(changes.moved.max(initial=0.0) or 1.0) / ROW_SCALE)
    if solved is None or not len(items):
        return base

    prices, chosen = solved.row_prices[: len(slack)] * scale * ROW_SCALE, solved.solution > 0.5
    dual = Dual(prices, 0.0, base, prices + _IDLE_ROW_WORTH * (changes.moved.max() or 1.0) * scale)
    merit, rng = changes.moved + (use * prices[rows]).sum(axis=1), np.random.default_rng(0)
    size_class = np.frexp(changes.moved)[1]
    for done in range(_MOST_CORES):
        clock.check()
        left = slack - np.bincount(rows[chosen].ravel(), use[chosen].ravel(), len(slack))
        if done >= _CORES and (left >= 0).all():
            break
        # A core has the items with the most doubtful changes of each size, so that it can fill a
        # row finely. Each is listed with its present schedule first, then `base`, then its changes.
        doubt = (np.abs(merit) + _ROUNDING * np.abs(changes.moved)) * rng.lognormal(size=len(merit))
        rank = place_among_equals(2 * size_class + chosen, doubt)
        inside = np.isin(owner, owner[np.argsort(rank, kind="stable")[:_CORE]])
        own, listed = np.unique(owner[inside]), np.flatnonzero(inside)
        option = np.append(listed, np.full(len(own), -1))
        item, first = np.append(owner[listed], own), np.append(2 * ~chosen[listed], 1 + 0 * own)
        option, item = np.stack([option, item])[:, np.lexsort((first, item))]
        real, place = option >= 0, np.searchsorted(own, item)
        dense = np.zeros((len(option), len(slack)))
        np.add.at(
            dense, (np.arange(len(option))[:, None], rows[option]), use[option] * real[:, None]
        )
        moved, origin = changes.moved[option] * real, np.searchsorted(place, place)
        differences = moved - moved[origin], np.arange(len(slack)), dense - dense[origin]
        core = Core(own, place, changes.rungs[:, option], *differences)
        walk = Walk(core, left, dual, Exchange().tenure)
        for _ in range(_STRETCHES):
            walk.go(_MOVES // 10, rng)
        chosen[listed] = np.isin(listed, option[walk.outcome])
    rungs = base.copy()
    rungs[:, changes.item[chosen]] = changes.rungs[:, chosen]
    return rungs
