"""AGH's local searches: that of §3.4, and BPS, BLS or BSA in its place, as chapter 7 proposes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...formulation.lattice.ladder import Rungs
from ...formulation.lattice.problem import Problem
from ...instances import Instance
from ...instances.model.arrays import Ints
from ..protocol.parameters import within
from ..protocol.tracker import Tracker
from ..search.construction.threshold import Measure
from ..search.deltas import deltas_of, feasible_cost, update
from ..search.network import SearchSpace
from ..search.scan import NONE, make_transfer
from ..search.state import State
from .annealing import Annealing, anneal
from .bls import BreadthFirst, improve_breadth_first
from .bps import DepthFirst, improve_depth_first
from .starts import PriorityStart

LocalSearch = Callable[[Rungs, Ints], Rungs]
"""From a child's rungs and the items E' of §3.4, to rungs that cost no more."""


@dataclass(frozen=True)
class Hybrid(PriorityStart):
    local_search: Literal["pairs", "bps", "bls", "bsa"] = "pairs"
    """What improves each child: Pseudo-code 3, or one of the methods of chapter 5."""
    search_iterations: int = within(10, 0)
    """For a method of chapter 5: the iterations of its initial search, and of its annealing."""


class _ChildTracker(Tracker):
    """Keeps the best plan that one child leads to, and stops when the whole run must."""

    def __init__(self, instance: Instance, run: Tracker) -> None:
        super().__init__(instance)
        self._whole_run = run

    def should_stop(self) -> bool:
        return self._whole_run.should_stop()


def local_search_of(
    instance: Instance,
    problem: Problem,
    network: SearchSpace,
    rng: np.random.Generator,
    tracker: Tracker,
    settings: Hybrid,
) -> LocalSearch:
    if settings.local_search == "pairs":
        return lambda rungs, subset: search_pairs(network, rungs, subset)
    measure, length = Measure(instance, network), settings.search_iterations

    def search(rungs: Rungs, _: Ints) -> Rungs:
        if feasible_cost(network, rungs) == math.inf:
            return rungs
        own = _ChildTracker(instance, tracker)
        own.offer(plan := problem.plan(rungs))
        if settings.local_search == "bps":
            depth_first = DepthFirst(iterations=length, search_iterations=length)
            improve_depth_first(instance, plan, measure, rng, own, depth_first)
        elif settings.local_search == "bls":
            breadth_first = BreadthFirst(iterations=length, search_iterations=length)
            improve_breadth_first(instance, plan, measure, rng, own, breadth_first)
        else:
            state = State(instance, plan, own.should_stop)
            anneal(state, measure, rng, own, Annealing(iterations=length))
        return problem.rungs(own.best())

    return search


def search_pairs(network: SearchSpace, rungs: Rungs, subset: Ints) -> Rungs:
    """Pseudo-code 3: for each pair in `subset`, make the best transfer if it lowers the cost."""
    if not len(subset):
        return rungs
    deltas, pair = deltas_of(network, rungs.copy()), -1
    while (pair := make_transfer(network, deltas, subset, pair + 1)) != NONE:
        update(network, deltas, subset.take(divmod(pair, len(subset))))
    return deltas.rungs
