"""Infeasibility that shows without any search."""

from ..instances import Instance
from .evaluator import Violation, evaluate
from .lattice.problem import Problem


def out_of_reach(instance: Instance) -> str | None:
    """Why some limit cannot be met in some year, even on its own."""
    strongest, cheapest = (evaluate(instance, plan) for plan in Problem.of(instance).fallbacks())
    if over := [broken for broken in strongest.violations if broken.kind != "budget"]:
        return _too_unreliable(over)
    if over := [broken for broken in cheapest.violations if broken.kind == "budget"]:
        spending, budget = over[0].shown()
        return (
            f"year {over[0].year} cannot be met: even the cheapest levels cost {spending}, "
            f"and its budget is {budget}"
        )
    return None


def _too_unreliable(over: list[Violation]) -> str:
    first, others = over[0], ", ".join(str(violation.year) for violation in over[1:])
    reachable, limit = first.shown()
    return (
        f"year {first.year} cannot be met: the lowest FEC it can reach is {reachable}, "
        f"and its limit is {limit}" + (f" (also out of reach: year {others})" * bool(others))
    )
