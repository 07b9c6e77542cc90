"""Lagrangian pricing, repair, and exchange of whole schedules. No MILP is solved."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..formulation.clock import Clock, TimeUp
from ..formulation.decomposition.core import Core, Margins
from ..formulation.decomposition.dual import Dual, solve_dual
from ..formulation.highs import SolverError
from ..formulation.problem import Problem, Schedules
from ..instances import Instance
from ..instances.arrays import Ints, Plan
from .exchange import Options, Walk, exchange
from .parameters import Parameters, within
from .tracker import Tracker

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


class _Layer(NamedTuple):
    """The `free` items are still to be planned. The others keep their `schedules`."""

    schedules: Schedules
    free: Ints
    rest: Problem
    fixed_cost: float

    def filled(self, part: Schedules) -> Schedules:
        schedules = self.schedules.copy()
        schedules[self.free] = part
        return schedules


def lagrange(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """Price the limits, round and repair, then improve by exchanging whole schedules."""
    settings = Lagrange(**parameters)
    problem = Problem.of(instance, Clock())
    problem.require_lattice()
    for fallback in (problem.strongest(), problem.cheapest()):
        tracker.offer(problem.plan(fallback))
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
    layer = _Layer(problem.strongest(), np.arange(len(problem)), problem, 0.0)

    def offer(part: Schedules) -> None:
        tracker.offer(problem.plan(layer.filled(part)))

    dual = solve_dual(problem, on_feasible=offer)
    while tracker.best_cost > (goal := (dual.bound + layer.fixed_cost) * (1 + _CLOSE_ENOUGH)):
        rest = layer.rest
        core = Margins(rest, dual).core(dual.start, settings.core, settings.width)
        improve(core, dual, rng, rest.clock, settings, offer, goal - layer.fixed_cost)
        bulk = rest.bulk(dual.prices)
        free = layer.free[bulk < _BULKY_SHARE * bulk.max()]
        if (
            len(rest) <= settings.core
            or not len(free)
            or tracker.best_cost <= goal * _WORTH_A_LAYER
        ):
            return
        # A bulky item on the margin goes either way once the prices shift a little.
        settlements = [layer.filled(rest.relax(dual.prices * shift)[0]) for shift in (0.999, 1.001)]
        if tracker.best_cost < math.inf:
            settlements.append(problem.schedules(tracker.best()))
        fixed = np.delete(np.arange(len(problem)), free)
        layers = [_Layer(chosen, free, *problem.fixing(fixed, chosen)) for chosen in settlements]
        priced = [(option, solve_dual(option.rest)) for option in layers]
        layer, dual = min(priced, key=lambda pair: pair[0].fixed_cost + pair[1].bound)
        offer(dual.start)


def improve(
    core: Core,
    dual: Dual,
    rng: np.random.Generator,
    clock: Clock,
    settings: Lagrange,
    offer: Callable[[Schedules], None],
    good_enough: float,
) -> None:
    """Walk from the rounded plan. The penalties first repair it, and the walk then improves it."""
    usage = np.ascontiguousarray((core.usage * dual.emphasis).T)
    options = Options(core.owner, core.cost, usage, dual.prices / dual.emphasis)
    slack = core.slack * dual.emphasis
    walk = Walk(core.unchanged, slack, np.ones(len(slack)), core.unchanged, np.array([0, np.inf]))
    moves_per_call = min(_MOVES_PER_CALL, 1 + 100_000_000 // usage.size)
    for done in range(0, settings.iterations, moves_per_call):
        clock.check()
        record = walk.figures[1]
        draws = rng.random(min(moves_per_call, settings.iterations - done))
        exchange(options, walk, draws, rng.uniform(*_FORESIGHT), settings.tenure)
        if walk.figures[1] < record:
            offer(core.apply(walk.best))
            if core.base_cost + walk.figures[1] <= good_enough:
                return
