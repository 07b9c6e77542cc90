"""The exact method on a Problem: price its rows, then work on the plan and on the bound."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ..judging.incumbent import Incumbent
from ..judging.result import SolverError
from ..lattice.problem import Problem
from ..runtime.clock import Clock, TimeUp
from .bounding import Bounding
from .dual import Dual, solve_dual
from .plan_search import PlanSearch
from .reduction import Reducer

_MOVES = 2000
"""The tabu moves of the first search for plans, in each area. Chosen by trial."""
_SECONDS_ALONE = 0.3
"""A search that ends sooner has no need of a second thread."""


class Strategy(NamedTuple):
    jobs: int = 1
    """With more than one, a second thread looks for plans while the first raises the bound."""
    by_counts: bool = True
    """Otherwise every MILP is in the plain lattice formulation."""


def search(problem: Problem, incumbent: Incumbent, strategy: Strategy) -> None:
    """Solve the problem as one, whatever areas it has."""
    close_gap(problem, price_rows(problem, incumbent), incumbent, strategy)


def price_rows(problem: Problem, incumbent: Incumbent) -> Dual:
    """Solve the Lagrangian dual, handing its bounds and any feasible plans to the incumbent."""
    incumbent.announce("pricing")
    for fallback in problem.fallbacks():
        if incumbent.plan is None:
            incumbent.offer(fallback)
    dual = solve_dual(
        problem,
        on_feasible=lambda rungs: incumbent.offer(problem.plan(rungs)),
        on_bound=incumbent.certify,
    )
    incumbent.prove(dual.bound)
    return dual


def close_gap(problem: Problem, dual: Dual, incumbent: Incumbent, strategy: Strategy) -> None:
    """Work on the plan and on the bound in turn, each time with more effort."""
    if incumbent.closed:
        return
    plans, bounding = _searchers(problem, dual, incumbent, strategy, seed=0)
    alone = strategy.jobs == 1
    with nullcontext() if alone else _second_search(problem, dual, incumbent, strategy):
        for effort in count():
            incumbent.announce("searching for plans")
            moves = _MOVES << min(2 * effort, 4) if alone else _MOVES
            improve(plans, moves, dive=effort > 0 or incumbent.plan is None)
            if alone and effort and not incumbent.closed:
                bounding.probe()
            if incumbent.closed:
                return
            incumbent.announce("raising the bound")
            bounding.step()
            if incumbent.closed or bounding.exhausted:
                return
            problem.clock.check()


def improve(plans: PlanSearch, moves: int = _MOVES, *, dive: bool = True) -> None:
    """Run one round of the search for plans, from the best plan known."""
    with suppress(SolverError):  # A later step may still succeed.
        plans.adopt_best()
        plans.exchange(moves)
        if dive:
            plans.dive(_MOVES)


def _searchers(
    problem: Problem, dual: Dual, incumbent: Incumbent, strategy: Strategy, seed: int
) -> tuple[PlanSearch, Bounding]:
    plans = PlanSearch(problem, dual, incumbent, np.random.default_rng(seed))
    reducer = Reducer(problem, dual, by_counts=strategy.by_counts)
    return plans, Bounding(reducer, incumbent, partial(plans.complete, moves=2 * _MOVES))


@contextmanager
def _second_search(
    problem: Problem, dual: Dual, incumbent: Incumbent, strategy: Strategy
) -> Iterator[None]:
    clock, ended = Clock(parent=problem.clock), threading.Event()

    def keep_searching() -> None:
        if ended.wait(_SECONDS_ALONE):
            return
        plans, bounding = _searchers(replace(problem, clock=clock), dual, incumbent, strategy, 1)
        with suppress(TimeUp):
            while not incumbent.closed:
                improve(plans, 4 * _MOVES)
                bounding.probe()
                clock.check()

    with ThreadPoolExecutor(1, thread_name_prefix="plans") as pool:
        searching = pool.submit(keep_searching)
        try:
            yield
        finally:
            clock.interrupted = True
            ended.set()
            searching.result()
