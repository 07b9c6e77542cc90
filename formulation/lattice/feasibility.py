"""Infeasibility that shows without any search."""

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Floats, Plan
from ...instances.wording import abridged
from ..judging.evaluator import evaluate, failure_rates, preventive_spending
from ..judging.limits import limits_of
from ..judging.violations import Violation
from .problem import Problem

_ROUNDING = 1e-11
"""A row this close to its capacity is left to the evaluator, whose sums may round otherwise."""


def out_of_reach(instance: Instance, problem: Problem | None = None) -> str | None:
    """Say which limits no plan can meet even with all others lifted. None if there is none."""
    problem = problem or Problem.of(instance)
    if (problem.least_usage() <= problem.capacity * (1 - _ROUNDING)).all():
        return None
    for rungs, on_spending in ((problem.strongest(), False), (problem.cheapest(), True)):
        violations = evaluate(instance, plan := problem.plan(rungs)).violations
        if over := [broken for broken in violations if (broken.kind == "budget") == on_spending]:
            return _why(over) + _commitments_to_blame(instance, plan, over[0])
    return None


def _why(over: list[Violation]) -> str:
    first, (least, limit) = over[0], over[0].shown()
    if first.kind == "budget":
        cause = f"even the cheapest levels cost {least}, and its budget is {limit}"
    else:
        cause = f"the lowest {first.kind.upper()} it can reach is {least}, and its limit is {limit}"
    years: dict[str, list[str]] = {}
    for other in over[1:]:
        name = other.kind.upper() + ("" if other.area is None else f" of area {other.area!r}")
        same = (other.kind, other.area) == (first.kind, first.area)
        years.setdefault("year" if same else f"{name}, year", []).append(str(other.year))
    others = abridged([f"{name} {', '.join(own)}" for name, own in years.items()], "; ")
    return f"{first.when} cannot be met: {cause}" + f" (also out of reach: {others})" * bool(years)


def _commitments_to_blame(instance: Instance, plan: Plan, broken: Violation) -> str:
    """Name the commitments that weigh most on a limit, if it could be met without any."""
    if not instance.commitments:
        return ""
    limits, paid = limits_of(instance), broken.kind == "budget"
    limit = limits.find("spending" if paid else broken.kind, broken.area)  # type: ignore[arg-type]
    assert limit is not None
    free = Problem.of(instance.replace(commitments=()))
    ideal = free.plan(free.cheapest() if paid else free.strongest())

    def use(levels: Plan) -> Floats:
        amounts = (preventive_spending if paid else failure_rates)(instance, levels)
        return amounts[broken.year - 1] * limits.weights_in(limit)

    if use(ideal).sum() > limits.capacity()[limit, broken.year - 1]:
        return ""
    excess, data = use(plan) - use(ideal), instance.arrays
    names = [
        f"{instance.equipment[e].id!r} at {instance.types[data.kind[e]].levels[plan[t, e]].name!r} "
        f"in year {t + 1}"
        for e in np.argsort(-excess, kind="stable")[: (excess > 0).sum()]
        for t in range(broken.year - 1 if paid else 0, broken.year)
        if plan[t, e] != ideal[t, e]
    ]
    return f". The commitments cause this: {abridged(names, '; ')}"
