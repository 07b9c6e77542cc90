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
LARGE_GAP, LARGE_ITEM_YEARS = 1e-4, 1000
"""The default gap above this many items × years, where proving optimality may take hours."""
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
    """Find the cheapest plan, with a proven bound on how much cheaper any other can be.

    The search ends when `gap` is proved, `time_limit` passes or Ctrl-C is pressed, and always
    returns the best plan and bound so far.

    Parameters
    ----------
    instance
        The network, with its limits.
    formulation
        ``"lattice"``, ``"counts"`` or ``"mccormick"``, to force that MILP. By default the method
        chooses for each item.
    gap
        The relative gap to prove: by default 1e-6, and 1e-4 above 1,000 item-years.
    time_limit
        In seconds. With neither `gap` nor `time_limit` it is 60; with `gap` alone there is none.
    on_progress
        Called with the `stage`, `seconds`, `cost` and `bound` whenever one of them changes.
    jobs
        How many threads to use: by default one for each core, up to ``OMP_NUM_THREADS``.
    scheduler
        The address of a Dask scheduler, whose workers then solve the areas.

    Returns
    -------
    Result
        If the instance has no plan, its status is ``"infeasible"`` and `message` says why.

    Raises
    ------
    InputError
        If an argument is out of range, or `formulation` does not suit the instance.
    BoundViolation
        If a verified plan beats the bound, which would be a fault in gridmaint or HiGHS.

    Examples
    --------
    >>> from gridmaint.instances import load
    >>> result = solve_exact(load("case1-h3-fec0.55-j10"))
    >>> result.status, round(result.cost, 4)
    ('optimal', 14.2356)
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
    """Add the cause to a result whose infeasibility took a search to prove."""
    if result.status != "infeasible" or out_of_reach(result.instance):
        return result
    seconds = max(_SECONDS_TO_EXPLAIN, 15 * clock.elapsed)  # It takes about so many such proofs.
    cause = explain_conflict(result.instance, Clock(seconds, clock))
    return replace(result, message=cause, seconds=clock.elapsed)


def stopping_rule(
    instance: Instance, gap: float | None, time_limit: float | None
) -> tuple[float, Clock]:
    """Check a caller's limits and fill in their defaults. The clock starts now."""
    require_limits(time_limit, gap)
    if gap is not None:
        return gap, Clock(time_limit)
    large = len(instance.equipment) * instance.horizon > LARGE_ITEM_YEARS
    return LARGE_GAP if large else OPTIMALITY_TOLERANCE, Clock(time_limit or DEFAULT_SECONDS)
