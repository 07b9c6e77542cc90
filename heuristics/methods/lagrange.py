"""Lagrangian pricing, repair, and exchange of whole schedules. No MILP is solved."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...formulation.exact.core import Margins
from ...formulation.exact.dual import Dual, solve_dual
from ...formulation.lattice.problem import Problem
from ...formulation.lattice.schedules import relax
from ...formulation.milp.highs import SolverError
from ...formulation.runtime.clock import Clock, TimeUp
from ...instances import Instance
from ...instances.arrays import Plan
from ..protocol.parameters import Parameters, within
from ..protocol.tracker import Tracker
from .exchange import Options, Walk, exchange

_MOVES_PER_CALL = 200
_FORESIGHT = (0.3, 1.0)
_BULKY_SHARE = 0.25
_CLOSE_ENOUGH = 1e-6
_WORTH_A_LAYER = 1 + 2e-5


@dataclass(frozen=True)
class Lagrange(Parameters):
    iterations: int = within(20_000, 0)
    core: int = within(80, 1, 10_000)
    width: int = within(12, 1, 256)
    tenure: int = within(8, 0, 10_000)


def lagrange(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """Price the limits, round and repair, then improve by exchanging whole schedules."""
    settings = Lagrange(**parameters)
    problem = Problem.of(instance, Clock())
    problem.require_lattice()
    for fallback in problem.fallbacks():
        tracker.offer(fallback)
    with suppress(TimeUp, SolverError):
        _plan_in_layers(replace(problem, clock=tracker._clock), rng, tracker, settings)
    tracker.should_stop()  # Puts it on record if the clock ended the search.
    return tracker.best()


def _plan_in_layers(
    problem: Problem, rng: np.random.Generator, tracker: Tracker, settings: Lagrange
) -> None:
    """Plan all items; then keep the bulkiest ones' schedules, price the rest anew, and repeat.

    Once a trunk item is settled, the room it leaves is best filled at other prices.
    """
    dual = solve_dual(problem, on_feasible=lambda found: tracker.offer(problem.plan(found)))
    while tracker.best_cost > dual.bound * (1 + _CLOSE_ENOUGH):
        _improve(problem, dual, rng, tracker, settings)
        bulk = problem.granularity(dual.prices)
        free = np.flatnonzero(bulk < _BULKY_SHARE * bulk.max())
        all_in_core = len(problem) <= settings.core
        if all_in_core or not len(free) or tracker.best_cost <= dual.bound * _WORTH_A_LAYER:
            return
        # A bulky item on the margin goes either way once the prices shift a little.
        settlements = [relax(problem, dual.prices * shift)[0] for shift in (0.999, 1.001)]
        if tracker.best_cost < math.inf:
            settlements.append(problem.rungs(tracker.best()))
        layers = [problem.restricted(free, schedules) for schedules in settlements]
        problem, dual = _most_promising(layers)
        tracker.offer(problem.plan(dual.start))


def _most_promising(layers: list[Problem]) -> tuple[Problem, Dual]:
    return min(((layer, solve_dual(layer)) for layer in layers), key=lambda pair: pair[1].bound)


def _improve(
    problem: Problem, dual: Dual, rng: np.random.Generator, tracker: Tracker, settings: Lagrange
) -> None:
    """Walk from the rounded plan. The penalties first repair it, and the walk then improves it."""
    core = Margins(problem, dual).core(dual.start, settings.core, settings.width)
    usage = np.ascontiguousarray((core.usage * dual.row_weights).T)
    options = Options(core.owner, core.cost, usage, dual.prices / dual.row_weights)
    slack = core.slack * dual.row_weights
    walk = Walk(core.unchanged, slack, np.ones(len(slack)), core.unchanged, np.array([0, np.inf]))
    moves_per_call = min(_MOVES_PER_CALL, 1 + 100_000_000 // usage.size)
    for done in range(0, settings.iterations, moves_per_call):
        problem.clock.check()
        record = walk.figures[1]
        draws = rng.random(min(moves_per_call, settings.iterations - done))
        exchange(options, walk, draws, rng.uniform(*_FORESIGHT), settings.tenure)
        if walk.figures[1] < record:
            tracker.offer(problem.plan(core.apply(walk.best)))
            if tracker.best_cost <= dual.bound * (1 + _CLOSE_ENOUGH):
                return
