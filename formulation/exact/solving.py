"""The exact method: a plan together with a proof of how good it is."""

from dataclasses import replace

import numpy as np

from ...instances import Instance
from ..feasibility import out_of_reach
from ..incumbent import ProgressCallback
from ..milp.models import require_limits
from ..result import OPTIMALITY_TOLERANCE, Result
from ..runtime.clock import Clock
from .minimax import minimise_fec
from .strategy import optimise

DEFAULT_SECONDS = 60.0
LARGE_GAP = 1e-4
LARGE_ITEM_YEARS = 1000
_ANY_GAP = 1e9
_SECONDS_TO_EXPLAIN = 3.0


def solve_exact(
    instance: Instance,
    *,
    formulation: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    on_progress: ProgressCallback | None = None,
) -> Result:
    """Search until `gap` is proved, `time_limit` passes or Ctrl-C is pressed.

    `gap` defaults to 1e-6, and to 1e-4 above 1,000 item-years. With neither `gap` nor
    `time_limit`, the search ends after 60 s at the latest.
    """
    gap, clock = stopping_rule(instance, gap, time_limit)
    with clock.stopping_on_interrupt():
        result = optimise(instance, clock, gap, formulation, on_progress)
        if result.status == "infeasible" and not out_of_reach(instance):
            cause = _explain_conflict(instance, Clock(_SECONDS_TO_EXPLAIN, clock))
            result = replace(result, message=cause, seconds=clock.elapsed)
    return result


def stopping_rule(
    instance: Instance, gap: float | None, time_limit: float | None
) -> tuple[float, Clock]:
    require_limits(time_limit, gap)
    if gap is not None:
        return gap, Clock(time_limit)
    large = len(instance.equipment) * instance.horizon > LARGE_ITEM_YEARS
    return LARGE_GAP if large else OPTIMALITY_TOLERANCE, Clock(time_limit or DEFAULT_SECONDS)


def _explain_conflict(instance: Instance, clock: Clock) -> str:
    """Name the first year whose limit the budget cannot buy, given the limits before it."""
    data = instance.arrays
    for year in range(1, instance.horizon + 1):
        limits, budget = data.fec_limit[:year], data.budget[:year]
        so_far = instance.replace(horizon=year, fec_limit=limits, budget=budget)
        status = optimise(so_far, clock, _ANY_GAP).status
        if status == "unknown":
            break
        if status == "infeasible":
            found = minimise_fec(so_far, np.arange(year) == year - 1, clock, 1e-5)
            if found.plan is None:
                break
            low, high = f"{max(found.bound, limits[-1]):.5g}", f"{found.cost:.5g}"
            reach = high if low == high else f"between {low} and {high}"
            return (
                f"year {year} cannot be met within the budget: the lowest FEC it can reach is "
                f"{reach}, and its limit is {limits[-1]:.7g}"
            )
    return "no plan meets both the FEC limits and the budget"
