"""A plan under local search, evaluated incrementally."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...formulation import evaluate
from ...instances import Instance
from ...instances.arrays import Ints, Plan
from ...instances.plans import as_plan
from ..protocol.tracker import Tracker
from . import scan
from .ledger import DOWN, UP, blank_ledger, feasible_cost, post
from .network import Coding, Rungs
from .scan import NONE, Cells, Order

_TIE_BREAK = 1e-10
_CHECKS_BETWEEN_STOPS = 30_000_000
NO_ORDER = Order(0, 1)
ROUNDING = 1e-12
"""Costs closer than this, relatively, are the same cost."""


class Move(NamedTuple):
    """A feasible successor of a state."""

    cost: float
    """Of the plan after the move."""
    cells: Ints
    rungs: Ints


class State:
    """A feasible plan that moves change in place.

    A dominated level in `plan` is replaced by one that is no dearer and no weaker.
    `should_stop` lets a long scan end early, with the best move it has seen.
    The methods with an underscore are for the module `moves`, and are not public.
    """

    def __init__(
        self, instance: Instance, plan: ArrayLike, should_stop: Callable[[], bool] = lambda: False
    ) -> None:
        self._coding, self._should_stop = Coding(instance), should_stop
        self._network = network = self._coding.network
        self._ledger = blank_ledger(self._coding.rungs(as_plan(instance, plan)))
        self._items = len(instance.equipment)
        self.cost = post(network, self._ledger, np.arange(self._items))
        overdrawn = min(self._ledger.fec_slack.min(), self._ledger.budget_slack.min()) < 0
        if overdrawn and (broken := evaluate(instance, plan).violations):
            raise ValueError(f"a State needs a feasible plan, but in {broken[0]}")
        self._tie_break = _TIE_BREAK * self.cost / (self._ledger.item_fec.sum() + 1e-30)

    @property
    def plan(self) -> Plan:
        return self._coding.plan(self._ledger.rungs)

    @property
    def rungs(self) -> Rungs:
        """[year, item]: the steps above its cheapest level. For reading only."""
        return self._ledger.rungs

    @property
    def top_rungs(self) -> Ints:
        """Per item."""
        return self._network.top

    def apply(self, move: Move) -> Move:
        """Make the move. Returns the move that undoes it."""
        undo = Move(self.cost, move.cells, self.rungs.take(move.cells))
        self.rungs.put(move.cells, move.rungs)
        self.cost = post(self._network, self._ledger, move.cells % self._items)
        return undo

    def move_to(self, rungs: Rungs) -> Move | None:
        """The move to any other plan, or None if that is infeasible or no different."""
        rungs = np.ascontiguousarray(rungs, dtype=np.int8)
        if rungs.shape != self.rungs.shape or ((rungs < 0) | (rungs > self.top_rungs)).any():
            raise ValueError("rungs must have the plan's shape and lie from 0 to top_rungs")
        cost = feasible_cost(self._network, rungs)
        if cost == math.inf or not len(cells := np.flatnonzero(rungs != self.rungs)):
            return None
        return Move(cost, cells, rungs.take(cells))

    def step(self, up: int | None = None, down: int | None = None) -> Move | None:
        """Raise one cell a rung, lower one, or both. None if that cannot be done feasibly.

        A cell's number is year × items + item, counting from 0.
        """
        if any(cell is not None and not 0 <= cell < self.rungs.size for cell in (up, down)):
            raise IndexError(f"cells are numbered from 0 to {self.rungs.size - 1}")
        return self._move(NONE if up is None else int(up), NONE if down is None else int(down))

    def _move(self, up: int, down: int) -> Move | None:
        change = scan.cost_change(self._ledger, up, down)
        if up == down or change == math.inf or not scan.fits(self._ledger, up, down):
            return None
        cells = [cell for cell in (up, down) if cell != NONE]
        rungs = [self.rungs.item(cell) + (1 if cell == up else -1) for cell in cells]
        return Move(self.cost + change, np.array(cells), np.array(rungs))

    def _able(self) -> tuple[Cells, Cells]:
        """The cells that can go up, and those that can go down."""
        able = self._ledger.step_cost < math.inf
        return able[UP], able[DOWN]

    def _steps_like(self, move: Move, among: Cells) -> tuple[list[int | None], list[int | None]]:
        """The cells whose step up, and those whose step down, costs what the move's does."""
        alike: list[list[int | None]] = [[None], [None]]
        for cell, rung in zip(move.cells, move.rungs, strict=True):
            side = UP if rung > self.rungs.flat[cell] else DOWN
            apart = np.abs(self._ledger.step_cost[side] - self._ledger.step_cost[side, cell])
            alike[side] = list(np.flatnonzero(among & (apart <= ROUNDING * self.cost)))
        return alike[UP], alike[DOWN]

    def _cheapest(
        self,
        singles: tuple[Cells, Cells] | None = None,
        pairs: tuple[Cells, Cells] | None = None,
        order: Order = NO_ORDER,
    ) -> Move | None:
        """The cheapest feasible move among single steps and pairs, each given as (ups, downs).

        Of moves that cost the same, the one that leaves the lowest FEC.
        """
        ledger, tie_break = self._ledger, self._tie_break
        best = math.inf, NONE, NONE
        if singles and not self._should_stop():
            best = scan.best_single(ledger, tie_break, *singles, best)
        if pairs and not self._should_stop():
            steps = scan.Shortlist(*scan.shortlist(ledger, tie_break, *pairs, order))
            chunk = 1 + _CHECKS_BETWEEN_STOPS // (1 + len(steps.ups) * len(self.rungs))
            for start in range(0, len(steps.downs), chunk):
                best = scan.best_across_items(ledger, steps, order, start, start + chunk, best)
                if self._should_stop():
                    break
            else:
                best = scan.best_within_items(ledger, tie_break, *pairs, order, best)
        return self._move(best[1], best[2])


def cheaper(cost: float, than: float) -> bool:
    return cost < than * (1 - ROUNDING)


def offer_if_better(state: State, tracker: Tracker) -> bool:
    return cheaper(state.cost, tracker.best_cost) and tracker.offer(state.plan)
