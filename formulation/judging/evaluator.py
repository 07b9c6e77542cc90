"""The one judge of what a plan costs and whether it is feasible."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...instances import Instance
from ...instances.model.arrays import Floats, Plan
from ...instances.model.plans import as_plan
from .limits import Index, indices_of, limits_of
from .violations import Violation, commitments_broken, limits_passed


class Indices(NamedTuple):
    """An area's indices per year, as means over its own customers."""

    fec: Floats
    dec: Floats | None
    """None without repair times."""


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
    dec: Floats | None = None
    """Per year, in hours. None without repair times."""
    areas: Mapping[str, Indices] = field(default_factory=dict)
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
    usage = values[indices.stated]

    def yearly(index: Index, area: str | None = None) -> Any:
        return None if (limit := indices.find(index, area)) is None else values[limit]

    spending, repairs = yearly("spending"), (rates * data.corrective_cost).sum(axis=1)
    return Evaluation(
        preventive_cost=float((data.discount * spending).sum()),
        corrective_cost=float((data.discount * repairs).sum()),
        fec=yearly("fec"),
        spending=spending,
        repairs=repairs,
        violations=(*limits_passed(limits, usage), *commitments_broken(instance, levels)),
        dec=yearly("dec"),
        areas={a.id: Indices(yearly("fec", a.id), yearly("dec", a.id)) for a in instance.areas},
        usage=usage,
    )


def yearly_figures(found: Evaluation | None) -> dict[str, Any]:
    """As result files give them."""
    if found is None:
        return dict.fromkeys(("fec", "dec", "spending", "areas"))

    def listed(fec: Floats, dec: Floats | None) -> dict[str, Any]:
        return {"fec": fec.tolist(), "dec": None if dec is None else dec.tolist()}

    areas = {area: listed(*indices) for area, indices in found.areas.items()}
    return {**listed(found.fec, found.dec), "spending": found.spending.tolist(), "areas": areas}


def failure_rates(instance: Instance, plan: Plan) -> Floats:
    """[year, item]. A year's multiplier acts before that year's failures."""
    data = instance.arrays
    return data.rate * np.cumprod(data.multiplier[data.kind, plan], axis=0)


def preventive_spending(instance: Instance, plan: Plan) -> Floats:
    """[year, item], undiscounted."""
    data = instance.arrays
    return data.level_cost[data.kind, plan] * data.size
