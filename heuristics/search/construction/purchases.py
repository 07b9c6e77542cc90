"""Spending a year's budget on the steps of greatest worth."""

import numpy as np

from ....formulation.judging.limits import Flags
from ....formulation.runtime.kernel import kernel
from ....instances.model.arrays import Floats, Ints
from ..space import SearchSpace, Slots


def step_prices(space: SearchSpace) -> Floats:
    """[step, year, item]: what it costs to go from that rung to the next. 0 if there is none."""
    spending = space.cost[space.kind].T * space.size
    return np.where(steps_there(space), np.diff(spending, axis=0), 0.0)


def steps_there(space: SearchSpace) -> Flags:
    """[step, year, item]: whether there is a rung above that one."""
    return np.arange(space.cost.shape[2] - 1)[:, None, None] < space.top


def buy_in_order(space: SearchSpace, worth: Floats, prices: Floats, funds: Floats) -> Ints:
    """One year's rungs. Steps are bought best first, passing over those that do not fit.

    `worth` and `prices` are [step, item], and a step of negative worth is never bought. `funds`
    is what each limit has left at the cheapest levels.
    """
    order = np.argsort(-worth.ravel(), kind="stable")[: np.count_nonzero(worth >= 0)]
    rungs = np.zeros(len(space.kind), dtype=np.int8)
    _buy(space.slots, order, np.ascontiguousarray(prices), funds.copy(), rungs)
    return rungs


@kernel
def _buy(slots: Slots, order: Ints, prices: Floats, funds: Floats, rungs: Ints) -> None:
    limit, weight, on_failures = slots
    for at in range(len(order)):
        step, e = divmod(order[at], len(rungs))
        fits = rungs[e] == step
        for slot in range(on_failures, limit.shape[1]):
            fits &= weight[e, slot] * prices[step, e] <= funds[limit[e, slot]]
        if fits:
            rungs[e] += 1
            for slot in range(on_failures, limit.shape[1]):
                funds[limit[e, slot]] -= weight[e, slot] * prices[step, e]
