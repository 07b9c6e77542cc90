"""From a Pyomo model to the matrices that highspy takes."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ...instances import InputError
from ..runtime.clock import Clock
from .highs import Program
from .proof import Encoding
from .pyomo_parts import Model


def compile_model(model: Model, clock: Clock) -> Encoding:
    """Takes the model as it stands, with whatever variables and constraints were added to it."""
    if [id(o) for o in model.component_data_objects(pyo.Objective, active=True)] != [
        id(model.cost)
    ]:
        raise InputError("model.cost must be the only active objective: the bound is on the cost")
    if any(True for _ in model.component_data_objects(pyo.SOSConstraint, active=True)):
        raise InputError("HiGHS does not take SOS constraints")
    decisions = list(model.component(model.reading.decision).values())
    # Decisions come first, so that their positions are their columns.
    variables = {id(v): v for v in (*decisions, *model.component_data_objects(pyo.Var))}
    column_of = {key: column for column, key in enumerate(variables)}

    def linear(component: Any, expression: Any) -> tuple[list[int], list[float], float]:
        clock.check()
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{component.name} is not linear")
        return [column_of[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant

    rows: list[int] = []
    columns: list[int] = []
    values: list[float] = []
    sides, coupling = [], []
    for index, row in enumerate(model.component_data_objects(pyo.Constraint, active=True)):
        terms, coefficients, constant = linear(row, row.body)
        if row.parent_component().name in ("fec_limit", "budget"):
            coupling.append(index)
        rows += [index] * len(terms)
        columns += terms
        values += coefficients
        sides.append([side - constant for side in _interval(row.lb, row.ub)])
    terms, coefficients, offset = linear(model.cost, model.cost.expr)
    cost = np.zeros(len(variables))
    cost[terms] = coefficients
    bounds = [(v.value, v.value) if v.fixed else _interval(*v.bounds) for v in variables.values()]
    lower, upper = np.array(bounds, dtype=float).T.copy()
    row_lower, row_upper = np.array(sides, dtype=float).T.copy()
    program = Program(
        cost=cost,
        offset=offset,
        lower=lower,
        upper=upper,
        integer=np.array([v.is_integer() for v in variables.values()], dtype=np.int64),
        row=np.array(rows),
        column=np.array(columns),
        value=np.array(values, dtype=float),
        row_lower=row_lower,
        row_upper=row_upper,
    )
    reading = model.reading
    return Encoding(
        program,
        np.array(coupling, dtype=np.int64),
        lambda solution: reading.decode(solution[: len(decisions)]),
        reading.tallies,
    )


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
