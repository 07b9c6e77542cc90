"""Choosing how to solve an instance exactly."""

import math
from typing import Literal

from ...instances import Instance
from ...instances.arrays import Plan
from ..feasibility import out_of_reach
from ..incumbent import Incumbent, ProgressCallback, evaluator_of
from ..lattice.problem import Problem
from ..milp.models import require_formulation, solve_whole
from ..result import Result
from ..runtime.clock import Clock
from .search import close_gap, price_rows

Route = Literal["whole", "decomposition"]
WHOLE_MODEL_ARCS = 1500
"""Up to this size the whole lattice model goes to HiGHS."""


def optimise(
    instance: Instance,
    clock: Clock,
    gap: float,
    formulation: str | None = None,
    on_progress: ProgressCallback | None = None,
    *,
    route: Route | None = None,
    start: Plan | None = None,
) -> Result:
    """Search until the gap is met or the clock expires."""
    problem = Problem.of(instance, clock)
    if formulation is None:
        formulation = "lattice" if problem.fits_lattice else "mccormick"
    require_formulation(instance, formulation)
    if route is None:
        small = problem.arc_count <= WHOLE_MODEL_ARCS
        route = "whole" if small or formulation == "mccormick" else "decomposition"

    incumbent = Incumbent(evaluator_of(instance), clock, gap, on_progress)
    if cause := out_of_reach(instance):
        incumbent.bound, incumbent.message = math.inf, cause
        return incumbent.result(instance)
    if start is not None:
        incumbent.offer(start)
    with incumbent.keeping_the_best():
        if formulation == "mccormick":
            _solve_mccormick(instance, problem, incumbent)
        else:
            _solve_lattice(instance, problem, incumbent, route)
    return incumbent.result(instance)


def _solve_lattice(
    instance: Instance, problem: Problem, incumbent: Incumbent, route: Route
) -> None:
    for fallback in problem.fallbacks():
        incumbent.offer(fallback)
    dual = price_rows(problem, incumbent)
    if incumbent.closed:
        return
    if route == "decomposition":
        close_gap(problem, dual, incumbent)
    else:
        solve_whole(instance, "lattice", incumbent)


def _solve_mccormick(instance: Instance, problem: Problem, incumbent: Incumbent) -> None:
    """With no help from the lattice, so that it remains an independent check."""
    incumbent.offer(problem.plan(problem.strongest()))
    solve_whole(instance, "mccormick", incumbent)
