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
_QUICK_STEP_SECONDS = 1.0
_MOST_UNDECIDED = 3


def any_plan(instance: Instance, clock: Clock) -> Result:
    return optimise(instance, clock, _ANY_GAP)


def squeeze(
    instance: Instance, years: NDArray[np.bool_], clock: Clock, gap: float
) -> tuple[Result, float]:
    """Lower the worst FEC among `years`. The other years keep their limits.

    Returns the best result found, and a value that no plan gets below.
    """
    bracket = _Bracket(instance, years, clock, max(gap, _FINEST_GAP))
    if bracket.best.plan is not None:
        bracket.probe(bracket.low, _QUICK_STEP_SECONDS)
    seconds = max(_QUICK_STEP_SECONDS, 3 * bracket.best.seconds)
    while bracket.open:
        bracket.bisect(min(seconds, clock.remaining / 10))
        # The best plan is often optimal already, and then one long proof is worth many short ones.
        while bracket.open and bracket.probe_below_best(min(20 * seconds, clock.remaining / 2)):
            pass
        seconds *= 4
    return bracket.best, min(bracket.low, bracket.high)


class _Bracket:
    """No plan gets below `low`, and `best` reaches `high`."""

    def __init__(
        self, instance: Instance, years: NDArray[np.bool_], clock: Clock, gap: float
    ) -> None:
        self._instance, self._years, self._clock, self._gap = instance, years, clock, gap
        self.low, self.high = (float(extreme[years].max()) for extreme in fec_range(instance))
        self.best = self._attempt(self.high, clock)
        self._adopt(self.best)

    @property
    def open(self) -> bool:
        wide = self.high - self.low > self._gap * self.low
        return wide and self.best.plan is not None and not self._clock.expired

    def probe(self, limit: float, seconds: float) -> bool:
        """Tells whether the limit was decided, one way or the other."""
        result = self._attempt(limit, Clock(seconds, self._clock))
        self._adopt(result)
        if result.status == "infeasible":
            self.low = max(self.low, limit)
        return result.status != "unknown"

    def probe_below_best(self, seconds: float) -> bool:
        return self.probe(self.high / (1 + 0.9 * self._gap), seconds)

    def bisect(self, seconds: float) -> None:
        """Steps that run out of time leave a stretch in doubt. Close in on it from both sides."""
        undecided: list[float] = []
        while self.open and len(undecided) < _MOST_UNDECIDED:
            marks = sorted([self.low, self.high, *(m for m in undecided if self.low < m < self.high)])
            limit = sum(max(marks[:2], marks[-2:], key=lambda ends: ends[1] - ends[0])) / 2
            if not self.probe(limit, seconds):
                undecided.append(limit)

    def _attempt(self, limit: float, clock: Clock) -> Result:
        limits = np.where(self._years, min(limit, MAX_NUMBER), self._instance.arrays.fec_limit)
        return any_plan(self._instance.replace(fec_limit=limits), clock)

    def _adopt(self, result: Result) -> None:
        if result.fec is not None and (worst := float(result.fec[self._years].max())) <= self.high:
            self.best, self.high = result, worst
