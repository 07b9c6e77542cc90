"""The one judge of what a plan costs and whether it is feasible."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..instances import Instance
from ..instances.arrays import Floats, Plan
from ..instances.plans import as_plan
from .limits import FEASIBILITY_TOLERANCE as FEASIBILITY_TOLERANCE
from .limits import Limits, indices_of, limits_of


class Violation(NamedTuple):
    kind: Literal["fec", "dec", "budget"]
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
    usage: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """[limit, year], for each limit that the instance sets."""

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
    indices, limits = indices_of(instance), limits_of(instance)
    values = indices.usage(rates, preventive_spending(instance, levels))
    usage = values[np.isfinite(indices.value).any(axis=1)]
    repairs = (rates * data.corrective_cost).sum(axis=1)
    spending = values[indices.find("spending")]
    return Evaluation(
        preventive_cost=float((data.discount * spending).sum()),
        corrective_cost=float((data.discount * repairs).sum()),
        fec=values[indices.find("fec")],
        spending=spending,
        repairs=repairs,
        violations=violations(limits, usage),
        usage=usage,
    )


def failure_rates(instance: Instance, plan: Plan) -> Floats:
    """[year, item]. A year's multiplier acts before that year's failures."""
    data = instance.arrays
    return data.rate * np.cumprod(data.multiplier[data.kind, plan], axis=0)


def preventive_spending(instance: Instance, plan: Plan) -> Floats:
    """[year, item], undiscounted."""
    data = instance.arrays
    return data.level_cost[data.kind, plan] * data.size


def violations(limits: Limits, usage: Floats) -> tuple[Violation, ...]:
    found = []
    for row in limits.broken(usage).tolist():
        limit, year = divmod(row, usage.shape[1])
        index = limits.index[limit]
        figures = float(usage[limit, year]), float(limits.value[limit, year])
        found.append(Violation("budget" if index == "spending" else index, year + 1, *figures))
    return tuple(found)
