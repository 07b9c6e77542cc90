"""The plug-in protocol: what a heuristic is, and what it is given."""

import math
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...formulation.judging.incumbent import BestPlan, evaluator_of
from ...formulation.runtime.clock import Clock
from ...instances import InputError, Instance
from ...instances.model.arrays import Plan
from ...instances.model.plans import as_plan
from ...instances.parts.validation import name_problem, number_problem

MAX_COUNTERS = 100
StopCause = Literal["time", "interrupt", "steps"]


class NoPlanFound(Exception):
    """Raised by a heuristic that ends without a feasible plan. The run's status is `unknown`."""


class Tracker:
    """Takes a run's improved plans and its counters, and says when to stop."""

    def __init__(
        self, instance: Instance, time_limit: float | None = None, steps: int | None = None
    ) -> None:
        """With `steps`, `should_stop` is true from that call on, however fast the machine is."""
        require_steps(steps)
        self._instance = instance
        self._clock = Clock(time_limit)
        self._best = BestPlan(evaluator_of(instance), self._clock)
        self._steps, self._step_limit = 0, steps or math.inf
        self._stopped_by: StopCause | None = None
        self._read_the_clock = False
        self._counters: dict[str, float] = {}

    @property
    def best_cost(self) -> float:
        """Infinite until a feasible plan is offered."""
        return self._best.cost

    def offer(self, plan: ArrayLike) -> bool:
        """Evaluate `plan` and keep a copy if it is feasible and the cheapest yet. Tells if so."""
        return self._best.offer(as_plan(self._instance, plan))

    def best(self) -> Plan:
        """The cheapest feasible plan offered. Raises NoPlanFound if there is none."""
        if self._best.plan is None:
            raise NoPlanFound
        return self._best.plan.astype(np.int64)

    def should_stop(self) -> bool:
        """Whether the steps or the time are used up, or the user has pressed Ctrl-C.

        Each call is a step.
        """
        if self._stopped_by is None:
            self._steps += 1
            if self._clock.expired:
                self._stopped_by = "interrupt" if self._clock.interrupted else "time"
            elif self._steps >= self._step_limit:
                self._stopped_by = "steps"
        return self._stopped_by is not None

    @property
    def steps_left(self) -> float:
        """The calls of `should_stop` up to the first true one. Infinite without a step budget."""
        return self._step_limit - self._steps

    @property
    def seconds_left(self) -> float:
        """Infinite without a time limit."""
        self._read_the_clock = True
        return self._clock.remaining

    @property
    def share_left(self) -> float:
        """From 1 down to 0: of the step budget if there is one, and else of the time limit."""
        if self._step_limit < math.inf:
            return self.steps_left / self._step_limit
        return self.seconds_left / self._clock.limit if self._clock.limit < math.inf else 1.0

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a counter of the run's own, such as restarts. The totals reach the results."""
        if name not in self._counters:
            if cause := name_problem(name):
                raise ValueError(f"a counter's name {cause}")
            if len(self._counters) == MAX_COUNTERS:
                raise ValueError(f"counter {name!r} is over the limit of {MAX_COUNTERS} counters")
        if not math.isfinite(amount):
            raise ValueError(f"counter {name!r} takes a finite number, not {amount}")
        plain = int(amount) if isinstance(amount, int | np.integer | np.bool_) else float(amount)
        self._counters[name] = self._counters.get(name, 0) + plain


class RecordingTracker(Tracker):
    """The same tracker as whoever runs the heuristic sees it."""

    @property
    def clock(self) -> Clock:
        return self._clock

    @property
    def trace(self) -> list[tuple[float, float]]:
        return self._best.trace

    def record(self) -> dict[str, Any]:
        """How the run went, as fields of its `Result`."""
        # A run that watches `seconds_left` may stop in time without ever being told to.
        paced = self._read_the_clock and self._clock.elapsed > self._clock.limit / 2
        cause = "time" if paced and self._stopped_by != "interrupt" else self._stopped_by
        return {"stopped_by": cause, "steps": self._steps, "counters": dict(self._counters)}


def require_steps(steps: int | None) -> None:
    if steps is not None and (number_problem(steps, whole=True) or steps < 1):
        raise InputError(f"the steps must be a whole number from 1 to 1e18, not {steps!r}")


class Heuristic(Protocol):
    def __call__(
        self, instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
    ) -> ArrayLike:
        """Return level indices, of shape ``(instance.horizon, len(instance.equipment))``."""
