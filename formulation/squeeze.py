"""Bisection on the FEC limit, with the exact method deciding each step."""

import numpy as np
from numpy.typing import NDArray

from ..instances import Instance, fec_range
from ..instances.limits import MAX_NUMBER
from .clock import Clock
from .result import Result
from .routes import optimise

_ANY_GAP = 1e9
_FINEST_GAP = 1e-8
_SHARE_OF_TIME_PER_STEP = 0.15


def any_plan(instance: Instance, clock: Clock) -> Result:
    return optimise(instance, clock, _ANY_GAP)


def squeeze(
    instance: Instance, years: NDArray[np.bool_], clock: Clock, gap: float
) -> tuple[Result, float]:
    """Lower the worst FEC among `years`. The other years keep their limits.

    Returns the best result found, and a value that no plan gets below.
    """

    def attempt(limit: float, allowed: Clock) -> Result:
        limits = np.where(years, min(limit, MAX_NUMBER), instance.arrays.fec_limit)
        return any_plan(instance.replace(fec_limit=limits), allowed)

    low, high = (float(extreme[years].max()) for extreme in fec_range(instance))
    best = attempt(high, clock)
    gap, probe = max(gap, _FINEST_GAP), low
    undecided: list[float] = []
    while best.fec is not None and not clock.expired:
        result = attempt(probe, Clock(_SHARE_OF_TIME_PER_STEP * clock.remaining, clock))
        if result.fec is not None:
            best = min(best, result, key=lambda found: np.asarray(found.fec)[years].max())
        elif result.status == "infeasible":
            low = probe
        else:
            undecided.append(probe)
        high = float(np.asarray(best.fec)[years].max())
        # Steps that ran out of time leave a stretch in doubt. Close in on it from both sides.
        marks = sorted([low, high, *(mark for mark in undecided if low < mark < high)])
        start, end = max(marks[:2], marks[-2:], key=lambda ends: ends[1] - ends[0])
        if high - low <= gap * low or end - start <= gap * high / 8:
            return best, min(low, high)
        probe = (start + end) / 2
    return best, low
