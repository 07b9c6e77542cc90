"""The exact method: a plan together with a proof of how good it is."""

from contextlib import nullcontext
from dataclasses import replace

from ...instances import Instance
from ..judging.incumbent import ProgressCallback
from ..judging.result import OPTIMALITY_TOLERANCE, Result
from ..lattice.feasibility import out_of_reach
from ..milp.models import require_limits
from ..runtime.clock import Clock
from ..runtime.workers import cluster, solver_threads
from .conflicts import explain_conflict
from .strategy import optimise

DEFAULT_SECONDS = 60.0
LARGE_GAP = 1e-4
LARGE_ITEM_YEARS = 1000
_SECONDS_TO_EXPLAIN = 3.0


def solve_exact(
    instance: Instance,
    *,
    formulation: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    on_progress: ProgressCallback | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Search until `gap` is proved, `time_limit` passes or Ctrl-C is pressed.

    `gap` defaults to 1e-6, and to 1e-4 above 1,000 item-years. With neither `gap` nor
    `time_limit`, the search ends after 60 s at the latest.

    `jobs` threads, by default one for each core, solve areas side by side, or else look for plans
    while the bound is raised. With the address of a Dask `scheduler`, the areas go to its workers.
    """
    gap, clock = stopping_rule(instance, gap, time_limit)
    threads = solver_threads(jobs)
    with (
        cluster(scheduler) if scheduler else nullcontext() as workers,
        clock.stopping_on_interrupt(),
    ):
        result = optimise(
            instance, clock, gap, formulation, on_progress, jobs=threads, cluster=workers
        )
        return explained(result, clock)


def explained(result: Result, clock: Clock) -> Result:
    """With the cause, if only a search showed that there is no plan."""
    if result.status != "infeasible" or out_of_reach(result.instance):
        return result
    seconds = max(_SECONDS_TO_EXPLAIN, 15 * clock.elapsed)  # It takes about so many such proofs.
    cause = explain_conflict(result.instance, Clock(seconds, clock))
    return replace(result, message=cause, seconds=clock.elapsed)


def stopping_rule(
    instance: Instance, gap: float | None, time_limit: float | None
) -> tuple[float, Clock]:
    require_limits(time_limit, gap)
    if gap is not None:
        return gap, Clock(time_limit)
    large = len(instance.equipment) * instance.horizon > LARGE_ITEM_YEARS
    return LARGE_GAP if large else OPTIMALITY_TOLERANCE, Clock(time_limit or DEFAULT_SECONDS)
