"""The best plan and the best bound of a search in progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..instances import Instance
from ..instances.arrays import Plan
from .evaluator import Evaluation, evaluate
from .milp.highs import SolverError
from .result import (
    OPTIMALITY_TOLERANCE,
    BoundViolation,
    Multipliers,
    Result,
    Status,
    relative_gap,
    status_at,
)
from .runtime.clock import Clock, TimeUp


class Progress(NamedTuple):
    stage: str
    seconds: float
    cost: float
    """Infinite until a plan is found."""
    bound: float


ProgressCallback = Callable[[Progress], None]


class Incumbent:
    """Takes no plan that the evaluator has not passed. An infinite bound means infeasible."""

    def __init__(
        self,
        instance: Instance,
        clock: Clock,
        gap: float,
        on_progress: ProgressCallback | None = None,
        objective: Callable[[Evaluation], float] = lambda evaluation: evaluation.cost,
    ) -> None:
        self.instance, self.clock, self.gap, self.objective = instance, clock, gap, objective
        self.plan: Plan | None = None
        self.evaluation: Evaluation | None = None
        self.bound = 0.0
        self.multipliers: Multipliers | None = None
        self.message = ""
        self._trace: list[tuple[float, float]] = []
        self._on_progress = on_progress
        self._stage = ""

    @property
    def cost(self) -> float:
        """The best plan's objective."""
        return self.objective(self.evaluation) if self.evaluation else math.inf

    @property
    def closed(self) -> bool:
        """Whether the target gap is met, or infeasibility proved."""
        if self.plan is None:
            return self.bound == math.inf
        return relative_gap(self.cost, self.bound) <= self.gap

    def offer(self, plan: Plan) -> Evaluation:
        evaluation = evaluate(self.instance, plan)
        if evaluation.feasible and self.objective(evaluation) < self.cost:
            self.plan, self.evaluation = plan, evaluation
            self._trace.append((self.clock.elapsed, self.cost))
            self.announce(self._stage)
        return evaluation

    def prove(self, bound: float) -> None:
        """Record a bound that holds for the whole problem."""
        if bound > self.bound:
            self.bound = float(bound)
            self.announce(self._stage)

    def certify(self, multipliers: Multipliers) -> None:
        if self.multipliers is None or multipliers.bound > self.multipliers.bound:
            self.multipliers = multipliers
            self.prove(multipliers.bound)

    def announce(self, stage: str) -> None:
        self._stage = stage
        if self._on_progress:
            self._on_progress(Progress(stage, self.clock.elapsed, self.cost, self.bound))

    @contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        """A search that runs out of time, or that HiGHS abandons, still has a result."""
        try:
            yield
        except TimeUp:
            pass
        except SolverError as error:
            self.message = str(error)

    @property
    def status(self) -> Status:
        if self.bound > self.cost * (1 + OPTIMALITY_TOLERANCE):
            raise BoundViolation(
                f"{self.instance.name}: a verified plan costs {self.cost!r}, "
                f"less than the claimed lower bound {self.bound!r}"
            )
        if self.plan is None:
            return "infeasible" if self.closed else "unknown"
        return status_at(relative_gap(self.cost, self.bound))

    def result(self) -> Result:
        status = self.status
        cut_short = self.clock.expired and not self.closed
        return Result(
            instance=self.instance,
            status=status,
            seconds=self.clock.elapsed,
            plan=self.plan,
            evaluation=self.evaluation,
            bound=None if status == "infeasible" else min(self.bound, self.cost),
            multipliers=None if status == "infeasible" else self.multipliers,
            stopped_by="interrupt" if self.clock.interrupted else "time" if cut_short else None,
            message=self.message,
            trace=tuple(self._trace),
        )
