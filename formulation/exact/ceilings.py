"""An instance under other values for its limits, without building another instance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Floats, Plan
from ..judging.evaluator import Evaluation, evaluate
from ..judging.incumbent import Assessment, Judge
from ..judging.limits import limits_of
from ..lattice.problem import Problem
from ..runtime.clock import Clock


def under_ceilings(
    instance: Instance,
    ceilings: Floats,
    clock: Clock,
    objective: Callable[[Evaluation], float] = lambda found: found.cost,
) -> tuple[Problem, Judge]:
    """`ceilings` is [limit, year]. An infinite one is lifted."""
    problem, limits = Problem.of(instance, clock), replace(limits_of(instance), value=ceilings)
    capacity = limits.capacity().ravel()
    # Rows are scaled by their capacities, so a lifted one gets a finite one that no plan reaches.
    most = np.maximum(*(problem.total(r)[1] for r in (problem.strongest(), problem.cheapest())))
    capacity = np.where(capacity < np.inf, capacity, 2 * most + 1e-30)

    def judge(plan: Plan) -> Assessment:
        found = evaluate(instance, plan)
        broken = limits.broken(found.usage).tolist()
        return Assessment(float(objective(found)), not broken, broken, found)

    return replace(problem, capacity=capacity), judge
