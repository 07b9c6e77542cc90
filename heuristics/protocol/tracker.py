"""The plug-in protocol: what a heuristic is, and what it is given."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...formulation import evaluate
from ...formulation.runtime.clock import Clock
from ...instances import Instance
from ...instances.arrays import Plan
from ...instances.plans import as_plan


class NoPlanFound(Exception):
    """Raised by a heuristic that ends without a feasible plan. The run's status is `unknown`."""


class Tracker:
    """Takes a run's improved plans and says when to stop."""

    def __init__(self, instance: Instance, time_limit: float | None = None) -> None:
        self._instance = instance
        self._clock = Clock(time_limit)
        self._plan: Plan | None = None
        self._trace: list[tuple[float, float]] = []
        self._stopped = False

    @property
    def best_cost(self) -> float:
        """Infinite until a feasible plan is offered."""
        return self._trace[-1][1] if self._trace else math.inf

    def offer(self, plan: ArrayLike) -> bool:
        """Evaluate `plan` and keep a copy if it is feasible and the cheapest yet. Tells if so."""
        plan = as_plan(self._instance, plan)
        evaluation = evaluate(self._instance, plan)
        if not evaluation.feasible or evaluation.cost >= self.best_cost:
            return False
        self._plan = plan
        self._trace.append((self._clock.elapsed, evaluation.cost))
        return True

    def best(self) -> Plan:
        """The cheapest feasible plan offered. Raises NoPlanFound if there is none."""
        if self._plan is None:
            raise NoPlanFound
        return self._plan.astype(np.int64)

    def should_stop(self) -> bool:
        """Whether the time limit has passed, or the user has pressed Ctrl-C."""
        self._stopped = self._stopped or self._clock.expired
        return self._stopped


class Heuristic(Protocol):
    def __call__(
        self, instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
    ) -> ArrayLike:
        """Return level indices, of shape ``(instance.horizon, len(instance.equipment))``."""
