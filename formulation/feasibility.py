"""Infeasibility that shows without any search."""

from ..instances import Instance, fec_range
from ..instances.plans import idle_plan
from .evaluator import evaluate, violations


def out_of_reach(instance: Instance) -> str | None:
    """Why some year's FEC limit, or its budget, cannot be met even on its own."""
    lowest, _ = fec_range(instance)
    if over := violations("fec", lowest, instance.arrays.fec_limit):
        first, others = over[0], ", ".join(str(violation.year) for violation in over[1:])
        reachable, limit = first.shown()
        return (
            f"year {first.year} cannot be met: the lowest FEC it can reach is {reachable}, "
            f"and its limit is {limit}" + (f" (also out of reach: year {others})" * bool(others))
        )
    if instance.budget is not None:
        least = evaluate(instance, idle_plan(instance)).spending
        if over := violations("budget", least, instance.arrays.budget):
            spending, budget = over[0].shown()
            return (
                f"year {over[0].year} cannot be met: even the cheapest levels cost {spending}, "
                f"and its budget is {budget}"
            )
    return None
