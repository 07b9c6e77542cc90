"""The count formulation in Pyomo, for types with at most two levels. `counts.py` has the idea."""

from functools import partial
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from ...instances import Instance
from ...instances.arrays import Floats, Ints, Plan
from ..lattice.problem import Problem
from ..limits import limits_of
from .blocks import Blocks
from .counts import take_turns
from .coupling import equal_coefficients
from .pyomo_parts import (
    Model,
    Terms,
    dot,
    finish,
    name_choices,
    name_indices,
    new_model,
    scaled_limit,
    variables_of,
)


def counts_model(instance: Instance, problem: Problem, blocks: Blocks, *, for_users: bool) -> Model:
    """`actions[b, t]` of block b's items get work in year t, and `idle_so_far[b, t]` counts the
    chances they have passed up until then. `behind[b, t, k]` items have passed up k or more.

    A model `for_users` has a block per item and a binary `behind`, which keeps its rates exact
    whatever is added to it. Otherwise they are exact only where lower rates are better.
    """
    model, ladder, supply = new_model(instance), problem.ladder, blocks.supply.tolist()
    kind, horizon, items = blocks.items.kind, instance.horizon, blocks.items
    top = ladder.top[kind].T
    cost, multiplier = (
        table[kind].transpose(2, 1, 0) for table in (ladder.cost, ladder.multiplier)
    )
    acting_cost, acting = (
        np.where(top, table[min(1, len(table) - 1)], table[0]) for table in (cost, multiplier)
    )
    chances = top.cumsum(axis=0)
    cells = [(b, t) for b in range(len(supply)) for t in model.years]
    steps = [(b, t, k) for b, t in cells for k in range(1, chances[t - 1, b] + 1)]
    whole = pyo.NonNegativeIntegers
    model.actions = pyo.Var(
        cells, domain=whole, bounds=lambda _, b, t: (0, supply[b] * int(top[t - 1, b]))
    )
    model.idle_so_far = pyo.Var(cells, domain=whole, bounds=lambda _, b, t: (0, supply[b] * t))
    model.behind = pyo.Var(
        steps,
        domain=whole if for_users else pyo.NonNegativeReals,
        bounds=lambda _, b, t, k: (0, supply[b]),
    )

    model.counting, model.in_order = pyo.ConstraintList(), pyo.ConstraintList()
    for b, t in cells:
        problem.clock.check()
        before = model.idle_so_far[b, t - 1] if t > 1 else 0
        passed_up = supply[b] * int(top[t - 1, b]) - model.actions[b, t]
        behind = [model.behind[b, t, k] for k in range(1, chances[t - 1, b] + 1)]
        model.counting.add(model.idle_so_far[b, t] == before + passed_up)
        model.counting.add(model.idle_so_far[b, t] == sum(behind))
        for nearer, further in pairwise(behind if for_users else ()):
            model.in_order.add(further <= nearer)

    # An item's growth is that of its committed years times that of its chances.
    committed = np.where(top, 1.0, acting).cumprod(axis=0)
    free_year = top.argmax(axis=0), np.arange(len(supply))
    idle, work = multiplier[0][free_year], acting[free_year]
    block, year, k = (np.array(steps, dtype=np.int64).reshape(-1, 3) - [0, 1, 0]).T

    def rate(passed: Ints) -> Floats:
        own = idle[block] ** passed * work[block] ** (chances[year, block] - passed)
        return items.rate[block] * committed[year, block] * own

    # The table of limits is per item, so each block speaks through its first.
    first = np.unique(blocks.block_of, return_index=True)[1]
    owner, when = (np.array(cells) - [0, 1]).T
    actions, idle_so_far = variables_of(model.actions), variables_of(model.idle_so_far)
    least_rate = (items.rate * acting.cumprod(axis=0))[:, blocks.block_of]
    rates = Terms(first[block], year, rate(k) - rate(k - 1), variables_of(model.behind), least_rate)
    price = ((acting_cost - cost[0]) * items.size)[when, owner]
    spending = Terms(first[owner], when, price, actions, (cost[0] * items.size)[:, blocks.block_of])
    discount, per_failure = problem.discount, problem.items.corrective_cost
    model.cost = pyo.Objective(
        expr=float(discount @ (spending.constant + least_rate * per_failure).sum(axis=1))
        + dot(discount[when] * price, actions)
        + dot(discount[year] * rates.coefficient * per_failure[rates.item], rates.variable)
    )
    limits = limits_of(instance)

    def decode(values: Floats) -> Plan:
        counts = np.rint(values[: len(cells)]).astype(np.int64).reshape(-1, horizon).T
        return problem.plan(take_turns(blocks, counts, np.arange(len(problem))))

    def tallies(row: int) -> list[Ints]:
        limit, last = divmod(row, horizon)
        weight = limits.weights_in(limit)[first[owner]] * (when == last)
        if limits.index[limit] == "spending":
            paid = np.flatnonzero(price * weight > 0)
            return equal_coefficients(paid, (price * weight)[paid])
        # Where the dearer level is the weaker one, it is the actions that raise the rate.
        return [
            np.array([len(cells) + cell]) if idle[b] > work[b] else np.arange(cell - last, cell + 1)
            for cell in np.flatnonzero(weight * items.rate[owner] * (idle != work)[owner])
            for b in [owner[cell]]
        ]

    within = partial(scaled_limit, limits, rates, spending)
    finish(model, instance, within, [*actions, *idle_so_far], decode, tallies)
    if for_users:
        name_indices(model, instance, rates, spending)
        levels = ladder.level[kind[owner], when]
        worked = zip(
            owner, when, levels[np.arange(len(cells)), top[when, owner]], actions, strict=True
        )
        name_choices(
            model, instance, [*zip(owner, when, levels[:, 0], 1 - actions, strict=True), *worked]
        )
    return model
