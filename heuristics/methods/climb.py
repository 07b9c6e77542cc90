"""Hill climbing in the three forms of §4.2.3."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...instances import Instance
from ...instances.arrays import Plan
from ..protocol.parameters import Parameters, within
from ..protocol.tracker import Tracker
from ..search.ledger import feasible_cost
from ..search.moves import best_neighbour
from ..search.network import Coding
from ..search.raising import construct_at_random, decode
from ..search.state import State, cheaper, offer_if_better
from .annealing import acceptance


@dataclass(frozen=True)
class Climbing(Parameters):
    variant: Literal["standard", "iterated", "stochastic"] = "standard"
    iterations: int = within(6000, 0)
    restarts: int = within(20, 1)
    temperature: float = within(0.05, 0)


def climb(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """Hill climbing from a random plan: standard, iterated or stochastic (Pseudo-codes 7 to 9)."""
    settings, coding = Climbing(**parameters), Coding(instance)
    for _ in range(settings.restarts if settings.variant == "iterated" else 1):
        if (start := random_plan(coding, rng, tracker)) is not None:
            tracker.offer(start)
            state = State(instance, start, tracker.should_stop)
            if settings.variant == "stochastic":
                wander(state, rng, tracker, settings)
            else:
                descend(state, tracker, settings.iterations)
        if tracker.should_stop():
            break
    return tracker.best()


def random_plan(coding: Coding, rng: np.random.Generator, tracker: Tracker) -> Plan | None:
    """Raise items in a random order. If that wastes the budget, lean ever more on Eq. 3.2."""
    network, items = coding.network, len(coding.network.top)
    for attempt in range(items.bit_length() + 1):
        if attempt:
            rungs = construct_at_random(network, rng, tracker, max(1, items >> attempt))
        else:
            rungs = decode(network, rng.random(items), tracker)
        if feasible_cost(network, rungs) < math.inf:
            return coding.plan(rungs)
        if tracker.should_stop():
            break
    return None


def descend(state: State, tracker: Tracker, iterations: int) -> None:
    """Pseudo-code 7: take the best neighbour for as long as it is better."""
    for _ in range(iterations):
        move = None if tracker.should_stop() else best_neighbour(state)
        if move is None or not cheaper(move.cost, state.cost):
            return
        state.apply(move)
        offer_if_better(state, tracker)


def wander(state: State, rng: np.random.Generator, tracker: Tracker, settings: Climbing) -> None:
    """Pseudo-code 9: take a random neighbour with the probability of Eq. 4.1."""
    cells = state.rungs.size
    temperature = settings.temperature * state.cost / cells
    for _ in range(settings.iterations):
        if tracker.should_stop():
            return
        up, down = int(rng.random() * cells), int(rng.random() * cells)
        move = state.step(up, down) or state.step(down=down) or state.step(up=up)
        if move and rng.random() < acceptance(move.cost - state.cost, temperature):
            state.apply(move)
            offer_if_better(state, tracker)
