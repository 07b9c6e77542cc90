"""The textbook formulation in Pyomo: rate × binary, replaced by its McCormick envelope.

It shares no coefficient with the lattice formulation, so each checks the other.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...instances import Instance
from ...instances.arrays import Floats, Ints, Plan
from ..evaluator import FEASIBILITY_TOLERANCE
from ..runtime.clock import Clock
from .proof import ROW_SCALE, equal_coefficients
from .pyomo_parts import Model, Reading, dot, new_model


def mccormick_model(instance: Instance, clock: Clock) -> Model:
    """`carried[e, t, l]` is choose[e, t, l] × item e's growth before year t.

    Growth is the rate as a multiple of the initial rate, which keeps units out of the envelope.
    """
    data, model = instance.arrays, new_model(instance)
    factors = [[level.multiplier for level in instance.types[k].levels] for k in data.kind]
    cells = [(e, t) for e in range(len(factors)) for t in model.years]
    choices = [(e, t, level) for e, t in cells for level in range(len(factors[e]))]
    model.choose = pyo.Var(choices, domain=pyo.Binary)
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

    item, year, level = np.array(choices).T
    choose, carried = (np.fromiter(v.values(), dtype=object) for v in (model.choose, model.carried))
    rate = data.rate[item] * data.multiplier[data.kind[item], level]
    spending = data.size[item] * data.level_cost[data.kind[item], level]
    fec, discount = rate * data.weight[item], data.discount[year - 1]

    def yearly(values: Floats, variables: Any, t: int) -> Any:
        return dot(values[year == t], variables[year == t])

    def within(values: Floats, variables: Any, t: int, limit: float, fixed: float = 0.0) -> Any:
        room = float(limit * (1 + FEASIBILITY_TOLERANCE) - fixed)
        scale = ROW_SCALE / (max(abs(room), 1e-6 * values.max()) or 1.0)
        return yearly(values * scale, variables, t) <= room * scale

    model.fec_limit = pyo.Constraint(
        model.years, rule=lambda _, t: within(fec, carried, t, data.fec_limit[t - 1], data.base_fec)
    )
    if instance.budget is not None:
        model.budget = pyo.Constraint(
            model.years, rule=lambda _, t: within(spending, choose, t, data.budget[t - 1])
        )
    clock.check()
    repairs = rate * data.corrective_cost[item]
    model.cost = pyo.Objective(
        expr=dot(discount * spending, choose) + dot(discount * repairs, carried)
    )
    model.fec = pyo.Expression(
        model.years, rule=lambda _, t: data.base_fec + yearly(fec, carried, t)
    )
    model.spending = pyo.Expression(model.years, rule=lambda _, t: yearly(spending, choose, t))

    def decode(values: Floats) -> Plan:
        plan, on = np.zeros((instance.horizon, len(factors)), dtype=np.int8), values > 0.5
        plan[year[on] - 1, item[on]] = level[on]
        return plan

    def tallies(row: int) -> list[Ints]:
        if row >= instance.horizon:
            paid = np.flatnonzero((year == row - instance.horizon + 1) & (spending > 0))
            return equal_coefficients(paid, spending[paid])
        # A year's FEC is fixed by how often each item has had each level until then.
        so_far = np.flatnonzero((year <= row + 1) & (data.rate * data.weight > 0)[item])
        return equal_coefficients(so_far, (1.0 + item * len(data.multiplier.T) + level)[so_far])

    model.reading = Reading(instance, "choose", decode, tallies)
    return model


def name_decisions(model: Model, instance: Instance) -> None:
    """Add the expression that users write constraints with."""
    chosen = {}
    for (e, t, level), variable in model.choose.items():
        kind = instance.types[instance.arrays.kind[e]]
        chosen[instance.equipment[e].id, t, kind.levels[level].name] = variable
    model.chosen = pyo.Expression(list(chosen), rule=lambda _, *key: chosen[key])
