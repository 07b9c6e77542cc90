"""A* (§4.4), which chapter 7 proposes: best-first search over the items' schedules."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...formulation.exact.dual import solve_dual
from ...formulation.judging.result import SolverError
from ...formulation.lattice.problem import Problem
from ...formulation.runtime.clock import TimeUp
from ...instances import Instance
from ...instances.model.arrays import Plan
from ..protocol.parameters import Parameters, within
from ..protocol.tracker import Tracker
from ..search.best_first.beam import Beam
from ..search.best_first.first_plan import dive
from ..search.best_first.tree import Tree
from ..search.construction.priority import PriorityConstruction
from ..search.construction.spreading import spread
from ..search.network import lay_out
from ..search.state import cheaper
from ..search.tracker_clock import TrackerClock

_WIDENING = 4


@dataclass(frozen=True)
class BestFirst(Parameters):
    width: int | None = within(128, 1)
    """The most nodes expanded at each depth. With None there is no limit, and the search is exact.
    Narrower beams go first, so that a time limit finds a plan in hand."""


def astar(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """Best-first search with a Lagrangian bound, in a beam of limited or unlimited width."""
    settings, (problem, network) = BestFirst(**parameters), lay_out(instance)
    problem.require_lattice()
    for fallback in problem.fallbacks():
        tracker.offer(fallback)
    # A fair plan to have in hand if the time ends before the prices are found.
    tracker.offer(problem.plan(PriorityConstruction(network, tracker).draw(rng, 1)))
    if tracker.best_cost == math.inf and (rungs := spread(network, tracker)) is not None:
        tracker.offer(problem.plan(rungs))
    proved = False
    with suppress(TimeUp, SolverError):
        problem = replace(problem, clock=TrackerClock(tracker))
        proved = _search(problem, settings.width or math.inf, rng, tracker)
    tracker.count("proved", proved)
    return tracker.best()


def _search(problem: Problem, widest: float, rng: np.random.Generator, tracker: Tracker) -> bool:
    """Tells whether it has ruled out every better plan."""
    dual = solve_dual(problem, on_feasible=lambda rungs: tracker.offer(problem.plan(rungs)))
    if not cheaper(dual.bound, tracker.best_cost):
        return True
    tree, width = Tree(problem, dual, rng), 1
    dive(tree, dual, tracker)
    while (end := Beam(tree, width, tracker).search()) == "too narrow" and width < widest:
        width = int(min(_WIDENING * width, widest))
    return end == "complete"
