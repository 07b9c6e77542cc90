"""Plain simulated annealing (§4.3): the baseline that knows nothing of the problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Plan
from ..protocol.parameters import within
from ..protocol.tracker import NoPlanFound, Tracker
from ..search.moves import random_neighbour
from ..search.network import lay_out
from ..search.state import State, cheaper, offer_if_better
from .annealing import acceptance
from .starts import PriorityStart, fall_back, random_start


@dataclass(frozen=True)
class PlainAnnealing(PriorityStart):
    iterations: int = within(12_000, 0)
    """The neighbours drawn."""
    temperature: float = within(1.0, 0)
    """At the start, in multiples of the cost per item and year."""
    cooling: float = within(0.98, 0, 1)
    """The factor on the temperature after each move that is no better."""


def sa(instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any) -> Plan:
    """Simulated annealing from a random plan, with random moves (Pseudo-code 10)."""
    settings, (problem, network) = PlainAnnealing(**parameters), lay_out(instance)
    rungs = random_start(network, rng, tracker, settings)
    if rungs is None and (rungs := fall_back(network, tracker, settings)) is None:
        raise NoPlanFound
    tracker.offer(plan := problem.plan(rungs))
    anneal_at_random(State(instance, plan, tracker.should_stop), rng, tracker, settings)
    return tracker.best()


def anneal_at_random(
    state: State, rng: np.random.Generator, tracker: Tracker, settings: PlainAnnealing
) -> None:
    """Pseudo-code 10: take any better neighbour. Take another by Eq. 4.2, and then cool."""
    temperature = settings.temperature * state.cost / state.rungs.size
    for _ in range(settings.iterations):
        if tracker.should_stop():
            return
        if (move := random_neighbour(state, rng)) is None:
            continue
        if cheaper(move.cost, state.cost):
            state.apply(move)
            offer_if_better(state, tracker)
        elif rng.random() < acceptance(move.cost - state.cost, temperature):
            state.apply(move)
            temperature *= settings.cooling
