"""Choosing how to solve an instance exactly."""

import math
from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Plan
from ..judging.incumbent import Incumbent, ProgressCallback, evaluator_of
from ..judging.result import Result, SolverError
from ..lattice.feasibility import out_of_reach
from ..lattice.problem import Problem
from ..milp.models import require_formulation, solve_whole
from ..runtime.clock import Clock
from ..runtime.workers import Workers, threads
from .areas import Areas
from .plan_search import PlanSearch
from .search import Strategy, close_gap, improve, price_rows

WHOLE_MODEL_ARCS = 1500
"""Up to this size, a formulation that was asked for by name goes to HiGHS as a whole model."""


def optimise(
    instance: Instance,
    clock: Clock,
    gap: float,
    formulation: str | None = None,
    on_progress: ProgressCallback | None = None,
    *,
    jobs: int = 1,
    cluster: Workers | None = None,
    starts: Sequence[Plan] = (),
    known_bound: float = 0.0,
) -> Result:
    """Search until the gap is met or the clock expires."""
    problem = Problem.of(instance, clock)
    if formulation is None and not problem.fits_lattice:
        formulation = "mccormick"
    if formulation is not None:
        require_formulation(instance, formulation)

    incumbent = Incumbent(evaluator_of(instance), clock, gap, on_progress)
    if cause := out_of_reach(instance, problem):
        incumbent.bound, incumbent.message = math.inf, cause
        return incumbent.result(instance)
    incumbent.prove(known_bound)
    for start in starts:
        incumbent.offer(start)
    strategy = Strategy(jobs, by_counts=formulation != "lattice")
    with incumbent.keeping_the_best():
        if formulation == "mccormick":
            # With no help from the lattice, so that it remains an independent check.
            incumbent.offer(problem.plan(problem.strongest()))
            solve_whole(instance, formulation, incumbent)
        elif formulation is not None and problem.arc_count <= WHOLE_MODEL_ARCS:
            incumbent.offer(problem.plan(price_rows(problem, incumbent).start))
            if not incumbent.closed:
                solve_whole(instance, formulation, incumbent)
        else:
            solve_problem(problem, incumbent, strategy, cluster)
    return incumbent.result(instance)


def solve_problem(
    problem: Problem, incumbent: Incumbent, strategy: Strategy, cluster: Workers | None = None
) -> None:
    """Area by area first, if there are any. What that leaves open is solved as one."""
    has_areas, shared = len(problem.by_area) > 1, problem.shared_rows.any()
    if has_areas and not shared:
        incumbent.offer(problem.plan(problem.strongest()))
        _side_by_side(Areas(problem, 0 * problem.capacity, incumbent), incumbent, strategy, cluster)
        if incumbent.closed:
            return
    dual, rng = price_rows(problem, incumbent), np.random.default_rng(2)
    if has_areas and shared and not incumbent.closed:
        incumbent.announce("searching for plans")
        improve(PlanSearch(problem, dual, incumbent, rng), dive=False)
        _side_by_side(areas := Areas(problem, dual.prices, incumbent), incumbent, strategy, cluster)
        if not incumbent.closed:
            # The areas' plans settle the coarse items well, though they may break a shared limit.
            joined = dual._replace(start=problem.rungs(areas.plan()))
            improve(PlanSearch(problem, joined, incumbent, rng), 0)
    close_gap(problem, dual, incumbent, strategy)


def _side_by_side(
    areas: Areas, incumbent: Incumbent, strategy: Strategy, cluster: Workers | None
) -> None:
    incumbent.announce(f"solving {len(areas)} areas")
    with nullcontext(cluster) if cluster else threads(strategy.jobs) as workers:
        try:
            areas.solve(workers, strategy)
        except SolverError as error:
            incumbent.message = f"{error}; the rest was solved here"
