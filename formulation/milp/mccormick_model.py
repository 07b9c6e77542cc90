"""The textbook formulation in Pyomo: rate × binary, replaced by its McCormick envelope.

It shares no coefficient with the lattice formulation, so each checks the other.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...instances import Instance
from ...instances.model.arrays import Floats, Ints, Plan
from ..runtime.clock import Clock
from .coupling import equal_coefficients
from .pyomo_parts import (
    Model,
    Terms,
    finish_from_terms,
    name_choices,
    name_indices,
    new_model,
    variables_of,
)


def mccormick_model(instance: Instance, clock: Clock) -> Model:
    """`carried[e, t, l]` is choose[e, t, l] × item e's growth before year t.

    Growth is the rate as a multiple of the initial rate, which keeps units out of the envelope.
    """
    data, model = instance.arrays, new_model(instance)
    factors = [[level.multiplier for level in instance.types[k].levels] for k in data.kind]
    cells = [(e, t) for e in range(len(factors)) for t in model.years]
    choices = [(e, t, level) for e, t in cells for level in range(len(factors[e]))]

    def bounds(_: Model, e: int, t: int, level: int) -> tuple[int, int]:
        return int(data.committed[t - 1, e] == level), 1

    model.choose = pyo.Var(choices, domain=pyo.Binary, bounds=bounds)
    clock.check()
    model.carried = pyo.Var(choices, domain=pyo.NonNegativeReals)

    def growth(e: int, t: int) -> Any:
        return sum(m * model.carried[e, t, n] for n, m in enumerate(factors[e])) if t else 1.0

    model.one_level, model.envelope = pyo.ConstraintList(), pyo.ConstraintList()
    for e, t in cells:
        clock.check()
        levels = range(len(factors[e]))
        model.one_level.add(sum(model.choose[e, t, level] for level in levels) == 1)
        before, low, high = growth(e, t - 1), min(factors[e]) ** (t - 1), max(factors[e]) ** (t - 1)
        for level in levels:
            chosen, carried = model.choose[e, t, level], model.carried[e, t, level]
            model.envelope.add(carried >= low * chosen)
            model.envelope.add(carried <= high * chosen)
            model.envelope.add(carried >= before - high * (1 - chosen))
            model.envelope.add(carried <= before - low * (1 - chosen))

    item, year, level = (np.array(choices) - [0, 1, 0]).T
    choose, carried = variables_of(model.choose), variables_of(model.carried)
    rate = data.rate[item] * data.multiplier[data.kind[item], level]
    price = data.size[item] * data.level_cost[data.kind[item], level]
    nothing = np.zeros((instance.horizon, len(factors)))
    rates = Terms(item, year, rate, carried, nothing)
    spending = Terms(item, year, price, choose, nothing)
    clock.check()

    def decode(values: Floats) -> Plan:
        plan, on = np.zeros(nothing.shape, dtype=np.int8), values > 0.5
        plan[year[on], item[on]] = level[on]
        return plan

    def tallies(weight: Floats, last: int) -> list[Ints]:
        # A year's rate is fixed by how often the item has had each level until then.
        so_far = np.flatnonzero((year <= last) & ((data.rate * weight)[item] > 0))
        return equal_coefficients(so_far, (1.0 + item * len(data.multiplier.T) + level)[so_far])

    finish_from_terms(model, instance, rates, spending, choose, decode, tallies)
    name_indices(model, instance, rates, spending)
    name_choices(model, instance, zip(item, year, level, choose, strict=True))
    return model
