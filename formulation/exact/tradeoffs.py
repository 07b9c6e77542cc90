"""Cost against reliability: what a budget buys, and the whole curve."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from ...instances import InputError, Instance, fec_range
from ...instances.limits import MAX_NUMBER
from ..evaluator import evaluate
from ..feasibility import out_of_reach
from ..limits import limits_of
from ..result import Result, Status, relative_gap, status_at
from ..runtime.clock import Clock
from .minimax import minimise_index
from .solving import solve_exact, stopping_rule
from .strategy import optimise

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 1000
SECONDS_PER_POINT = 10.0
FRONTIER_COLUMNS = (
    "fec_limit",
    "worst_fec",
    "status",
    "cost",
    "preventive_cost",
    "corrective_cost",
    "bound",
    "gap",
)


@dataclass(frozen=True)
class LowestFec:
    status: Status
    """Whether `fec` is proved to be the lowest."""
    fec: float | None
    """The plan's worst year."""
    bound: float | None
    """No plan within the budget has a better worst year."""
    result: Result
    """The cheapest plan found that reaches `fec`, for the instance with `fec` as its limit."""

    @property
    def gap(self) -> float | None:
        return (
            None if self.fec is None or self.bound is None else relative_gap(self.fec, self.bound)
        )


def lowest_fec(
    instance: Instance, *, gap: float | None = None, time_limit: float | None = None
) -> LowestFec:
    """The converse problem of §2.4.2: the lowest worst-year FEC that the budget can buy.

    The instance's own FEC limit is ignored. `gap` and `time_limit` default as in `solve_exact`.
    """
    gap, clock = stopping_rule(instance, gap, time_limit)
    instance = instance.replace(fec_limit=MAX_NUMBER)
    if cause := out_of_reach(instance):
        nothing = Result(instance=instance, status="infeasible", seconds=0.0, message=cause)
        return LowestFec("infeasible", None, None, nothing)
    limits = limits_of(instance)
    rows = np.zeros(limits.value.shape, dtype=bool)
    rows[limits.find("fec")] = True
    with clock.stopping_on_interrupt():
        found = minimise_index(
            instance, rows, limits.value, Clock(0.8 * clock.remaining, clock), gap
        )
        if found.plan is None:
            return LowestFec(
                found.status(instance),
                None,
                None,
                replace(found.result(instance), multipliers=None),
            )
        reached = float(found.cost)
        # Few plans are left at this limit, so finding a cheaper one may well take too long.
        last_step = Clock(max(2.0, clock.elapsed / 2), clock)
        result = optimise(instance.replace(fec_limit=reached), last_step, gap, start=found.plan)
    result = replace(result, seconds=clock.elapsed)
    result = replace(result, stopped_by="interrupt") if clock.interrupted else result
    return LowestFec(found.status(instance), reached, float(min(found.bound, reached)), result)


def frontier(
    instance: Instance,
    points: int = 11,
    *,
    gap: float | None = None,
    time_limit: float = SECONDS_PER_POINT,
    on_progress: Callable[[int, int], object] = lambda done, total: None,
) -> "pd.DataFrame":
    """The least cost at each of `points` FEC limits (the thesis's Figures 2.7 and 2.8).

    The limits run in equal ratios from the lowest that can be met to where the limit stops
    binding. `time_limit` is per point. The table is empty if the budget allows no plan.
    """
    import pandas as pd

    if not 2 <= points <= MAX_POINTS:
        raise InputError(f"points: must be from 2 to the limit of {MAX_POINTS:,}, not {points}")

    def solve_at(limit: float) -> Result:
        bounded = instance.replace(fec_limit=min(float(limit), MAX_NUMBER))
        return _uninterrupted(solve_exact(bounded, gap=gap, time_limit=time_limit))

    loosest = solve_at(fec_range(instance)[1].max())
    tightest = _uninterrupted(lowest_fec(instance, gap=gap, time_limit=time_limit).result)
    if loosest.fec is None or tightest.fec is None:
        return pd.DataFrame(columns=FRONTIER_COLUMNS)
    low, high = sorted((tightest.fec.max(), loosest.fec.max()))
    limits = np.unique((np.geomspace if low else np.linspace)(low, high, points).clip(low, high))
    results = []
    for limit in limits:
        results.append(solve_at(limit))
        on_progress(len(results), len(limits))
    return pd.DataFrame(_points(results, [tightest, loosest]), columns=FRONTIER_COLUMNS)


def _uninterrupted(result: Result) -> Result:
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result


def _points(results: list[Result], spares: list[Result]) -> list[tuple[Any, ...]]:
    """A plan serves every looser limit and a bound every tighter one, so the curve is monotone."""
    bounds = list(accumulate((result.bound or 0.0 for result in reversed(results)), max))[::-1]
    rows, kept = [], [result.plan for result in spares]
    for result, bound in zip(results, bounds, strict=True):
        plans = [plan for plan in (*kept, result.plan) if plan is not None]
        judged = [(evaluate(result.instance, plan), plan) for plan in plans]
        best, plan = min((p for p in judged if p[0].feasible), key=lambda pair: pair[0].cost)
        kept = [plan, spares[-1].plan]
        bound = min(bound, best.cost)
        gap = relative_gap(best.cost, bound)
        costs = best.cost, best.preventive_cost, best.corrective_cost
        rows.append((result.instance.fec_limit, best.fec.max(), status_at(gap), *costs, bound, gap))
    return rows
