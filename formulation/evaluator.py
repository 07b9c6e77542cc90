"""The one judge of what a plan costs and whether it is feasible."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..instances import Instance
from ..instances.arrays import Floats, Plan
from ..instances.plans import as_plan

FEASIBILITY_TOLERANCE = 1e-9
"""How far, relatively, a year may pass its limit."""


class Violation(NamedTuple):
    kind: Literal["fec", "budget"]
    year: int
    """Counted from 1."""
    value: float
    limit: float

    def shown(self) -> tuple[str, str]:
        """The value and the limit, with enough digits to tell them apart."""
        pairs = ((f"{self.value:.{d}g}", f"{self.limit:.{d}g}") for d in range(7, 18))
        return next(pair for pair in pairs if pair[0] != pair[1])

    def __str__(self) -> str:
        what, cap = ("FEC", "limit") if self.kind == "fec" else ("spending", "budget")
        value, limit = self.shown()
        return f"year {self.year}: {what} {value} is over the {cap} of {limit}"


@dataclass(frozen=True, eq=False)
class Evaluation:
    preventive_cost: float
    """Discounted, over all years."""
    corrective_cost: float
    """Discounted, over all years."""
    fec: Floats
    """Per year."""
    spending: Floats
    """Preventive spending per year, undiscounted."""
    repairs: Floats
    """Expected corrective spending per year, undiscounted."""
    violations: tuple[Violation, ...]

    @property
    def cost(self) -> float:
        return self.preventive_cost + self.corrective_cost

    @property
    def feasible(self) -> bool:
        return not self.violations


def evaluate(instance: Instance, plan: ArrayLike) -> Evaluation:
    """Cost and feasibility by the thesis's Eqs. 2.1 to 2.7. A malformed plan raises InputError."""
    levels, data = as_plan(instance, plan), instance.arrays
    rates = failure_rates(instance, levels)
    fec = data.base_fec + (rates * data.weight).sum(axis=1)
    repairs = (rates * data.corrective_cost).sum(axis=1)
    spending = preventive_spending(instance, levels).sum(axis=1)
    return Evaluation(
        preventive_cost=float((data.discount * spending).sum()),
        corrective_cost=float((data.discount * repairs).sum()),
        fec=fec,
        spending=spending,
        repairs=repairs,
        violations=violations("fec", fec, data.fec_limit)
        + violations("budget", spending, data.budget),
    )


def failure_rates(instance: Instance, plan: Plan) -> Floats:
    """[year, item]. A year's multiplier acts before that year's failures."""
    data = instance.arrays
    return data.rate * np.cumprod(data.multiplier[data.kind, plan], axis=0)


def preventive_spending(instance: Instance, plan: Plan) -> Floats:
    """[year, item], undiscounted."""
    data = instance.arrays
    return data.level_cost[data.kind, plan] * data.size


def violations(
    kind: Literal["fec", "budget"], values: Floats, limits: Floats
) -> tuple[Violation, ...]:
    over = np.flatnonzero(values > limits * (1 + FEASIBILITY_TOLERANCE))
    return tuple(Violation(kind, int(t) + 1, float(values[t]), float(limits[t])) for t in over)
