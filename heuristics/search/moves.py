"""The moves of chapter 5. Each returns its cheapest feasible successor, or None.

The successor may cost more than the state: accepting it is the caller's decision. `up_first`
is the thesis's action a (the earlier cell goes up, the later one down); otherwise it is b.
"""

from itertools import islice, product

import numpy as np

from .network import Rungs
from .scan import Cells, Order
from .state import Move, State, cheaper

_TRIES_PER_TIE = 10


def follow_model(state: State, model: Rungs, up_first: bool) -> Move | None:
    """Move 1 (Pseudo-code 14): change a pair of the cells that agree with the model solution."""
    return _one_or_both(state, (state.rungs == model).ravel(), _order(up_first, 1))


def follow_model_ties(state: State, model: Rungs, up_first: bool, most: int) -> list[Move]:
    """Move 1's cheapest successor and others of its kind that cost the same, `most` in all."""
    best = follow_model(state, model, up_first)
    if best is None:
        return []
    agreeing, ties = (state.rungs == model).ravel(), [best]
    alike = state._steps_like(best, agreeing)
    for up, down in islice(product(*alike), _TRIES_PER_TIE * most):
        if len(ties) == most:
            break
        ordered = up is None or down is None or (up < down) == up_first
        move = state.step(up, down) if ordered else None
        if move and not cheaper(best.cost, move.cost) and set(move.cells) != set(best.cells):
            ties.append(move)
    return ties


def swap_pair(state: State, up_first: bool) -> Move | None:
    """Move 2.1 (Pseudo-code 16): raise one cell and lower another."""
    return state._cheapest(pairs=state._able(), order=_order(up_first, 1))


def alternate(state: State, stride: int, up_first: bool) -> Move | None:
    """Move 2.2.1.1 (Pseudo-code 17): raise and lower in turn every `stride`-th item, all years."""
    steps = np.zeros(state.rungs.shape[1], dtype=np.int8)
    steps[:: 2 * stride], steps[stride :: 2 * stride] = (1, -1) if up_first else (-1, 1)
    return _shifted(state, steps)


def scramble(state: State, rng: np.random.Generator) -> Move | None:
    """Move 2.2.1.2 (Pseudo-code 18): toss a coin for every cell, to go up or down."""
    return _shifted(state, np.where(rng.random(state.rungs.shape) < 0.5, -1, 1))


def drop_one(state: State) -> Move | None:
    """Move 2.2.1.3 (Pseudo-code 19): lower one cell."""
    can_rise, can_fall = state._able()
    return state._cheapest(singles=(np.zeros_like(can_rise), can_fall))


def shift_year(state: State, up_first: bool) -> Move | None:
    """Move 2.2.2.1 (Pseudo-code 20): change a cell and another in a later year."""
    everywhere = np.ones(state.rungs.size, dtype=bool)
    return _one_or_both(state, everywhere, _order(up_first, state.rungs.shape[1]))


def approach_model(state: State, model: Rungs) -> Move | None:
    """Move 2.2.2.2 (Pseudo-code 21): bring one or two differing cells toward the model solution."""
    differing = (state.rungs < model).ravel(), (state.rungs > model).ravel()
    return state._cheapest(singles=differing, pairs=differing)


def best_neighbour(state: State) -> Move | None:
    """Raise one cell, lower one, or do both, anywhere in the plan."""
    return state._cheapest(singles=state._able(), pairs=state._able())


def _order(up_first: bool, span: int) -> Order:
    return Order(1 if up_first else -1, span)


def _shifted(state: State, steps: Rungs) -> Move | None:
    return state.move_to(np.minimum(np.maximum(state.rungs + steps, 0), state.top_rungs))


def _one_or_both(state: State, cells: Cells, order: Order) -> Move | None:
    """All ordered pairs of `cells`. Where only one of the two can change, it changes alone."""
    can_rise, can_fall = state._able()
    ups, downs = cells & can_rise, cells & can_fall
    place = order.sign * (np.arange(len(cells)) // order.span)
    last_unable_to_fall = place.max(where=cells & ~can_fall, initial=-len(cells))
    first_unable_to_rise = place.min(where=cells & ~can_rise, initial=len(cells))
    singles = ups & (place < last_unable_to_fall), downs & (place > first_unable_to_rise)
    return state._cheapest(singles, (ups, downs), order)
