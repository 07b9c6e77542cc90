"""What a method hands back."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ..instances import Instance
from ..instances.arrays import Floats, Plan
from ..instances.plans import PLAN_FORMAT, level_names
from .evaluator import Evaluation

OPTIMALITY_TOLERANCE = 1e-6
Status = Literal["optimal", "feasible", "infeasible", "unknown", "failed"]


class BoundViolation(RuntimeError):
    """A verified plan beats a bound that was claimed as proved. No gap can be trusted."""


def relative_gap(cost: float, reference: float) -> float:
    """(cost − reference) / |reference|. Against a reference of zero it is 0 or infinite."""
    if reference and math.isfinite(reference):
        return (cost - reference) / abs(reference)
    return 0.0 if cost <= reference else math.inf


def status_at(gap: float) -> Status:
    """Of a feasible plan with this proven gap."""
    return "optimal" if gap <= OPTIMALITY_TOLERANCE else "feasible"


class Multipliers(NamedTuple):
    """Yearly prices on the limits, from which anyone can recompute a lower bound."""

    fec: Floats
    budget: Floats
    bound: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    instance: Instance
    status: Status
    seconds: float
    method: str = "exact"
    seed: int | None = None
    plan: Plan | None = None
    evaluation: Evaluation | None = None
    bound: float | None = None
    """No feasible plan costs less."""
    multipliers: Multipliers | None = None
    stopped_by: Literal["time", "interrupt"] | None = None
    message: str = ""
    trace: tuple[tuple[float, float], ...] = ()
    """(seconds, cost) at each improvement."""
    objective: float | None = None
    """The value of an amended model's own objective. `cost`, `bound` and `trace` refer to it."""

    @property
    def cost(self) -> float | None:
        if self.objective is not None:
            return self.objective
        return self.evaluation.cost if self.evaluation else None

    @property
    def fec(self) -> Floats | None:
        return self.evaluation.fec if self.evaluation else None

    @property
    def gap(self) -> float | None:
        if self.cost is None or self.bound is None:
            return None
        return abs(relative_gap(self.cost, self.bound))

    def __repr__(self) -> str:
        figures = {"cost {:.8g}": self.cost, "bound {:.8g}": self.bound, "gap {:.4%}": self.gap}
        shown = [text.format(value) for text, value in figures.items() if value is not None]
        return f"<Result {', '.join([self.status, *shown])}, {self.seconds:.2f} s>"

    def to_dict(self, *, with_plan: bool = True) -> dict[str, Any]:
        """The object that ``solve --json`` prints and ``check`` reads."""
        instance, found, prices = self.instance, self.evaluation, self.multipliers
        plan = self.plan if with_plan else None
        return {
            "format": PLAN_FORMAT,
            "instance": instance.name,
            "instance_digest": instance.digest,
            "method": self.method,
            "seed": self.seed,
            "status": self.status,
            "message": self.message,
            **self._figures(),
            "fec": found and found.fec.tolist(),
            "spending": found and found.spending.tolist(),
            "seconds": self.seconds,
            "multipliers": prices
            and {"fec": prices.fec.tolist(), "budget": prices.budget.tolist()},
            "lagrangian_bound": prices and prices.bound,
            "plan": None if plan is None else level_names(instance, plan),
        }

    def _figures(self) -> dict[str, Any]:
        """`check` takes a file's cost and bound as claims on the instance's own objective."""
        figures = {"bound": self.bound, "gap": None if self.gap == math.inf else self.gap}
        if self.objective is None or self.evaluation is None:
            return {"cost": self.cost, **figures}
        own = {"value": self.objective, **figures}
        return {"cost": self.evaluation.cost, **dict.fromkeys(figures), "objective": own}
