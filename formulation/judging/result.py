"""What a method hands back."""

import math
from collections import namedtuple
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from ...instances import Instance
from ...instances.model.arrays import Floats, Plan
from ...instances.model.plans import level_names
from ...instances.parts.extended_tuple import ExtendedTuple
from .evaluator import Evaluation, Indices, yearly_figures

OPTIMALITY_TOLERANCE = 1e-6
Status = Literal["optimal", "feasible", "infeasible", "unknown", "failed"]


class BoundViolation(RuntimeError):
    """A verified plan beats a bound that was claimed as proved. No gap can be trusted."""


class SolverError(RuntimeError):
    """HiGHS gave up on a model."""


def relative_gap(cost: float, reference: float) -> float:
    """(cost − reference) / |reference|. Against a reference of zero it is 0 or infinite."""
    if reference and math.isfinite(reference):
        return (cost - reference) / abs(reference)
    return 0.0 if cost <= reference else math.inf


def status_at(gap: float) -> Status:
    """Of a feasible plan with this proven gap."""
    return "optimal" if gap <= OPTIMALITY_TOLERANCE else "feasible"


_Multipliers = namedtuple("_Multipliers", "fec budget bound")


class Multipliers(ExtendedTuple, _Multipliers):
    """Yearly prices on the limits, from which anyone can recompute a lower bound.

    It unpacks to `fec`, `budget` and `bound`. A limit that is not set has prices of zero.
    """

    fec: Floats
    budget: Floats
    bound: float
    dec: Floats | None = None
    """None without a DEC limit on the whole network."""
    areas: Mapping[str, Mapping[str, Floats]] | None = None
    """``{area id: {"fec": prices, "dec": prices}}``, for the limits that areas set."""

    _attributes = ("dec", "areas")

    def __new__(
        cls,
        fec: Floats,
        budget: Floats,
        bound: float,
        dec: Floats | None = None,
        areas: Mapping[str, Mapping[str, Floats]] | None = None,
    ) -> Self:
        return tuple.__new__(cls, (fec, budget, bound))._holding(dec=dec, areas=areas)

    def to_dict(self) -> dict[str, Any]:
        prices: dict[str, Any] = {"fec": self.fec.tolist(), "budget": self.budget.tolist()}
        if self.dec is not None:
            prices["dec"] = self.dec.tolist()
        if self.areas:
            prices["areas"] = {
                area: {index: row.tolist() for index, row in own.items()}
                for area, own in self.areas.items()
            }
        return prices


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
    stopped_by: Literal["time", "interrupt", "steps"] | None = None
    message: str = ""
    trace: tuple[tuple[float, float], ...] = ()
    """(seconds, cost) at each improvement."""
    steps: int | None = None
    """How often a heuristic asked whether to stop."""
    counters: Mapping[str, float] = field(default_factory=dict)
    """What a heuristic counted with `tracker.count`."""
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
    def dec(self) -> Floats | None:
        """None without a plan, or without repair times."""
        return self.evaluation.dec if self.evaluation else None

    @property
    def areas(self) -> Mapping[str, Indices] | None:
        return self.evaluation.areas if self.evaluation else None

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
        effort = {"stopped_by": self.stopped_by, "steps": self.steps, "counters": {**self.counters}}
        return {
            "format": instance.format,
            "instance": instance.name,
            "instance_digest": instance.digest,
            "method": self.method,
            "seed": self.seed,
            "status": self.status,
            "message": self.message,
            **self._figures(),
            **yearly_figures(found),
            "seconds": self.seconds,
            **({} if self.steps is None else effort),
            "multipliers": prices and prices.to_dict(),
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
