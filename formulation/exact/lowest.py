"""The converse problem: the most reliability that the budget can buy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...instances import Instance
from ...instances.maxima import MAX_NUMBER
from ...instances.model.arrays import Plan
from ..judging.limits import limits_of
from ..judging.result import Result, Status, relative_gap
from ..lattice.feasibility import out_of_reach
from ..runtime.clock import Clock
from ..runtime.workers import solver_threads
from .minimax import minimise_index
from .solving import explained, stopping_rule
from .strategy import optimise

_SHARE_FOR_THE_INDEX = 0.8


@dataclass(frozen=True)
class LowestFec:
    """The answer of `lowest_fec`.

    Attributes
    ----------
    status
        ``"optimal"`` if `fec` is proved to be the lowest, and otherwise as in `Result`.
    fec
        The FEC of the plan's worst year, or None without a plan.
    bound
        No plan that keeps the other limits has a lower worst year.
    result
        The cheapest plan found that reaches `fec`, for the instance with `fec` as its limit.
    """

    status: Status
    fec: float | None
    bound: float | None
    result: Result

    @property
    def gap(self) -> float | None:
        """By what share `fec` may exceed the lowest possible. None without a plan."""
        return None if self.fec is None else relative_gap(self.fec, self.bound or 0.0)


def lowest_fec(
    instance: Instance,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
) -> LowestFec:
    """The lowest worst-year FEC that the budget can buy (the thesis's §2.4.2).

    The FEC limit on the whole network is ignored, and every other limit is kept.

    Parameters
    ----------
    instance
        The network, usually with a budget.
    gap, time_limit, jobs
        As in `solve_exact`. The gap applies first to the FEC, and then to the plan's cost.

    Returns
    -------
    LowestFec

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from gridmaint.instances import load
    >>> found = lowest_fec(load("case1-h3-fec0.55-j10", budget=3))
    >>> found.status, round(found.fec, 2)
    ('optimal', 0.57)
    """
    gap, clock = stopping_rule(instance, gap, time_limit)
    with clock.stopping_on_interrupt():
        return find_lowest(instance, clock, gap, solver_threads(jobs))


def find_lowest(
    instance: Instance, clock: Clock, gap: float, jobs: int, starts: Sequence[Plan] = ()
) -> LowestFec:
    instance = instance.replace(fec_limit=MAX_NUMBER)
    if cause := out_of_reach(instance):
        nothing = Result(instance=instance, status="infeasible", seconds=0.0, message=cause)
        return LowestFec("infeasible", None, None, nothing)
    limits = limits_of(instance)
    rows = np.zeros(limits.value.shape, dtype=bool)
    rows[limits.find("fec")] = True
    first_step = Clock(_SHARE_FOR_THE_INDEX * clock.remaining, clock)
    found = minimise_index(instance, rows, limits.value, first_step, gap, jobs, starts)
    if found.plan is None:
        nothing = replace(found.result(instance), bound=None, multipliers=None)
        return LowestFec(nothing.status, None, None, explained(nothing, clock))
    # Few plans are left at this limit, so finding a cheaper one may well take too long.
    last_step = Clock(max(2.0, clock.elapsed / 2), clock)
    capped = instance.replace(fec_limit=found.cost)
    result = optimise(capped, last_step, gap, jobs=jobs, starts=[found.plan])
    result = replace(result, seconds=clock.elapsed)
    result = replace(result, stopped_by="interrupt") if clock.interrupted else result
    return LowestFec(found.status(instance), found.cost, min(found.bound, found.cost), result)
