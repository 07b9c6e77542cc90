"""From a Pyomo model, perhaps amended, to the matrices that highspy takes.

Every active component is honoured or refused by name.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from ...instances import InputError
from ...instances.model.arrays import Ints
from ..runtime.clock import Clock
from .program import Program
from .pyomo_parts import Model, Reading

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


class CompiledModel(NamedTuple):
    program: Program
    variables: list[Any]
    """Per column. The model's decisions come first."""
    limit_rows: dict[int, int]
    """For each row of the limits that still stands as it was built: its row in the program."""
    lifted: list[str]
    """The names of the limits' constraints that were changed, deactivated or deleted."""
    sense: int | None
    """None if the objective is still the cost. Else 1, or -1 if the program minimises minus it."""

    @property
    def coupling_rows(self) -> Ints:
        return np.array(list(self.limit_rows.values()), dtype=np.int64)


def compile_model(model: Model, clock: Clock) -> CompiledModel:
    reading: Reading = model.reading
    _refuse_unknown_components(model)
    objective = _only_objective(model)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    row_of = {id(constraint): row for row, constraint in enumerate(constraints)}

    def as_built(constraint: Any, expression: Any) -> bool:
        return id(constraint) in row_of and constraint.expr is expression

    for constraint, expression in reading.structure:
        if not as_built(constraint, expression):
            name = constraint.name if constraint.parent_block() else "a deleted constraint"
            raise InputError(f"{name} makes a solution a plan, so it must stay active as it was")
    limit_rows = {row: row_of[id(c)] for row, (c, e) in reading.limits.items() if as_built(c, e)}
    lifted = [reading.limit_names[row] for row in reading.limits if row not in limit_rows]

    variables = list(reading.decisions)
    column_of = {id(variable): column for column, variable in enumerate(variables)}

    def linear(component: Any, expression: Any) -> tuple[list[int], list[float], float]:
        clock.check()
        try:
            form = generate_standard_repn(expression, quadratic=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"{component.name} cannot be evaluated: {error}") from None
        if not form.is_linear():
            raise InputError(f"{component.name} is not linear")
        if not all(map(math.isfinite, (form.constant, *form.linear_coefs))):
            raise InputError(f"{component.name} holds a number that is not finite")
        for variable in form.linear_vars:
            if column_of.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        return [column_of[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant

    rows: list[int] = []
    columns: list[int] = []
    values: list[float] = []
    sides = []
    for row, constraint in enumerate(constraints):
        terms, coefficients, constant = linear(constraint, constraint.body)
        rows += [row] * len(terms)
        columns += terms
        values += coefficients
        sides.append([side - constant for side in _interval(constraint.lb, constraint.ub)])
    terms, coefficients, offset = linear(objective, objective.expr)
    variables += [
        v for v in model.component_data_objects(pyo.Var, active=True) if id(v) not in column_of
    ]

    sense = int(objective.sense)
    program, cost = Program(sense * offset), np.zeros(len(variables))
    cost[terms] = coefficients
    lower, upper, integer = np.array([_domain(variable) for variable in variables]).T
    loose = np.flatnonzero(((integer == 0) | (lower < 0))[: len(reading.decisions)])
    if len(loose):
        name = variables[loose[0]].name
        raise InputError(f"{name} is part of the plan, so it must stay a whole number of 0 or more")
    program.add_columns(upper, lower=lower, cost=sense * cost, integer=integer)
    row_lower, row_upper = np.array(sides, dtype=float).reshape(-1, 2).T
    program.add_rows(row_upper, lower=row_lower)
    program.add_entries(rows, columns, values)
    is_cost = sense == 1 and objective.expr is reading.cost
    return CompiledModel(program, variables, limit_rows, lifted, None if is_cost else sense)


def _refuse_unknown_components(model: Model) -> None:
    for component in model.component_objects(active=True):
        kind = component.ctype
        # A solver that reads .nl files takes the suffix `sosno` as SOS constraints.
        if kind is pyo.SOSConstraint or (kind is pyo.Suffix and component.local_name == "sosno"):
            raise InputError(f"{component.name}: HiGHS does not take SOS constraints")
        if kind in _UNDERSTOOD or not isinstance(component, ActiveComponent):
            continue
        if any(part.active for part in component.values()):
            raise InputError(
                f"{component.name}: HiGHS does not take a {kind.__name__}. Make linear constraints "
                "of it first, with a transformation such as 'gdp.bigm' or 'core.logical_to_linear'"
            )


def _only_objective(model: Model) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = " and ".join(objective.name for objective in objectives) or "none"
        raise InputError(f"HiGHS solves for the only active objective, but the model has {names}")
    return objectives[0]


def _domain(variable: Any) -> tuple[float, float, bool]:
    """Its bounds, and whether it is integer."""
    start, _, step = variable.domain.get_interval() or (None, None, None)
    if step not in (0, 1) or (step == 1 and (start or 0) % 1):
        cause = "its domain is neither an interval nor a range of consecutive whole numbers"
        raise InputError(f"{variable.name}: {cause}")
    if not variable.fixed:
        return *_interval(*variable.bounds), step == 1
    if variable.value is None:
        raise InputError(f"{variable.name} is fixed, but has no value")
    return variable.value, variable.value, step == 1


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
