"""The lattice formulation in Pyomo: a flow per item and one coupling row per year."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...instances import Instance
from .flows import Flows
from .pyomo_parts import Model, Reading, dot, new_model


def lattice_model(instance: Instance, flows: Flows) -> Model:
    problem, horizon = flows.problem, instance.horizon
    model = new_model(instance)
    upper = flows.upper.tolist()
    model.flow = pyo.Var(
        range(len(flows)), domain=pyo.NonNegativeIntegers, bounds=lambda _, arc: (0, upper[arc])
    )
    flow = np.fromiter(model.flow.values(), dtype=object)

    leaving: dict[tuple[int, int], list[Any]] = defaultdict(list)
    entering: dict[tuple[int, int], list[Any]] = defaultdict(list)
    ends = zip(flows.block.tolist(), flows.tail.tolist(), flows.head.tolist(), strict=True)
    for variable, (block, tail, head) in zip(flow, ends, strict=True):
        leaving[block, tail].append(variable)
        entering[block, head].append(variable)

    # A loop and not a rule, because Pyomo logs an error when the clock interrupts a rule.
    model.conservation = pyo.Constraint(list(leaving))
    for (block, node), arcs in leaving.items():
        problem.clock.check()
        arriving = sum(entering[block, node]) if node else int(flows.blocks.supply[block])
        model.conservation[block, node] = sum(arcs) == arriving

    def within(row: int) -> Any:
        arcs, coefficients, limit, *_ = flows.couplings[row]
        if not len(arcs):
            return 0 * flow[0] <= limit if limit < 0 else pyo.Constraint.Skip
        return dot(coefficients, flow[arcs]) <= limit

    model.fec_limit = pyo.Constraint(model.years, rule=lambda _, t: within(t - 1))
    if instance.budget is not None:
        model.budget = pyo.Constraint(model.years, rule=lambda _, t: within(horizon + t - 1))
    model.cost = pyo.Objective(expr=dot(np.where(flows.upper > 0, flows.cost, 0.0), flow))
    model.reading = Reading(
        instance, "flow", lambda values: problem.plan(flows.schedules(values)), flows.tallies
    )
    return model


def name_decisions(model: Model, instance: Instance, flows: Flows) -> None:
    """Add the expressions that users write constraints with. Needs one block per item."""
    flow = np.fromiter(model.flow.values(), dtype=object)
    kinds = instance.arrays.kind[flows.block]
    levels = flows.problem.ladder.level[kinds, flows.rung]
    arcs_of: dict[tuple[str, int, str], list[Any]] = defaultdict(list)
    for variable, e, year, kind, level in zip(
        flow, flows.block, flows.year.tolist(), kinds, levels, strict=True
    ):
        name = instance.types[kind].levels[level].name
        arcs_of[instance.equipment[e].id, year + 1, name].append(variable)
    model.chosen = pyo.Expression(list(arcs_of), rule=lambda _, *key: sum(arcs_of[key]))

    def yearly(values: Any, t: int) -> Any:
        return dot(values[flows.year == t - 1], flow[flows.year == t - 1])

    base = instance.arrays.base_fec
    model.fec = pyo.Expression(model.years, rule=lambda _, t: base + yearly(flows.fec, t))
    model.spending = pyo.Expression(model.years, rule=lambda _, t: yearly(flows.spending, t))
