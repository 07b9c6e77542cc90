"""What both Pyomo formulations share."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ...instances import Instance
from ...instances.arrays import Floats, Ints, Plan

Model = Any
"""A Pyomo ConcreteModel. Pyomo has no type annotations."""


class Reading(NamedTuple):
    """How to read a model's solutions. Positions refer to the model's `decision` variable."""

    instance: Instance
    decision: str
    decode: Callable[[Floats], Plan]
    tallies: Callable[[int], list[Ints]]


def new_model(instance: Instance) -> Model:
    model = pyo.ConcreteModel(name="gridmaint")
    model.years = pyo.RangeSet(instance.horizon)
    return model


def dot(coefficients: Iterable[float], variables: Iterable[Any]) -> Any:
    terms = zip(map(float, coefficients), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms])
