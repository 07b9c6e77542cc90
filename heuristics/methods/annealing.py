"""The simulated annealing of §5.3.3, which ends BPS, BLS and BSA alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..protocol.parameters import within
from ..protocol.tracker import Tracker
from ..search import moves
from ..search.construction import Measure
from ..search.state import Move, State, cheaper, offer_if_better
from .greedy import Greedy


@dataclass(frozen=True)
class Annealing(Greedy):
    iterations: int = within(900, 0)
    patience: int = within(400, 1)
    temperature: float = within(10.0, 0)
    cooling: float = within(0.997, 0, 1)
    control_growth: float = within(0.01, 0)


def coin(rng: np.random.Generator) -> bool:
    return rng.random() < 0.5


def acceptance(change: float, temperature: float) -> float:
    """Eqs. 4.1 and 4.2, with the sign for minimising: 1 / (1 + exp(change / temperature))."""
    if temperature <= 0:
        return float(change < 0)
    return (1 - math.tanh(change / temperature / 2)) / 2


def anneal(
    state: State, measure: Measure, rng: np.random.Generator, tracker: Tracker, settings: Annealing
) -> None:
    """Pseudo-code 15: take the better of Move 2.1 and one other move, drawn at random."""
    others = _second_subset(state, measure, rng, settings.control_growth)
    temperature = settings.temperature * state.cost / state.rungs.size
    stalled = 0
    for _ in range(settings.iterations):
        if stalled >= settings.patience or tracker.should_stop():
            return
        successors = moves.swap_pair(state, coin(rng)), others[rng.integers(len(others))]()
        stalled += 1
        move = min(filter(None, successors), key=lambda move: move.cost, default=None)
        if move is None:
            continue
        if cheaper(move.cost, state.cost):
            state.apply(move)
            if offer_if_better(state, tracker):
                stalled = 0
        else:
            if rng.random() < acceptance(move.cost - state.cost, temperature):
                state.apply(move)
            temperature *= settings.cooling


def _second_subset(
    state: State, measure: Measure, rng: np.random.Generator, control_growth: float
) -> list[Callable[[], Move | None]]:
    control = count(1.0, control_growth)
    return [
        lambda: moves.alternate(state, 2 if coin(rng) else len(state.rungs), coin(rng)),
        lambda: moves.scramble(state, rng),
        lambda: moves.drop_one(state),
        lambda: moves.shift_year(state, coin(rng)),
        lambda: moves.approach_model(state, measure.model_solution(next(control))),
    ]
