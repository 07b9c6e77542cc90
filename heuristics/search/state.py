"""A plan under local search, evaluated incrementally."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...formulation import evaluate
from ...formulation.judging.limits import Flags
from ...formulation.lattice.ladder import Rungs
from ...instances import Instance
from ...instances.model.arrays import Ints, Plan
from ...instances.model.plans import as_plan
from ..protocol.tracker import Tracker
from .deltas import feasible_cost
from .neighbourhood import ROUNDING, Move, Neighbourhood
from .network import lay_out
from .scan import NONE


class State:
    """A feasible plan that moves change in place.

    A dominated level in `plan` is replaced by one that is no dearer and no weaker, unless it is
    committed. `should_stop` lets a long scan end early, with the best move it has seen.
    """

    def __init__(
        self, instance: Instance, plan: ArrayLike, should_stop: Callable[[], bool] = lambda: False
    ) -> None:
        self._problem, self._network = lay_out(instance)
        rungs = self._problem.rungs(plan := as_plan(instance, plan))
        fec = instance.arrays.rate * instance.arrays.weight
        self.neighbourhood = Neighbourhood(self._network, rungs, fec, should_stop)
        """For the built-in moves. It is no part of the public API."""
        self.cost = self.neighbourhood.cost
        self._top_rungs = self._problem.heights - 1
        doubtful = (self.neighbourhood.deltas.slack < 0).any() or (self.plan != plan).any()
        if doubtful and (broken := evaluate(instance, plan).violations):
            raise ValueError(f"a State needs a feasible plan, but in {broken[0]}")

    @property
    def plan(self) -> Plan:
        return self._problem.plan(self.rungs)

    @property
    def rungs(self) -> Rungs:
        """[year, item]: the steps above its cheapest level; 0 if committed. For reading only."""
        return self.neighbourhood.deltas.rungs

    @property
    def top_rungs(self) -> Ints:
        """Per item: its highest rung in the years in which it is `free`."""
        return self._top_rungs

    @property
    def free(self) -> Flags:
        """[year, item]: whether there is a choice. A committed cell has none."""
        return self._network.top > 0

    def apply(self, move: Move) -> Move:
        """Make the move. Returns the move that undoes it."""
        undo = Move(self.cost, move.cells, self.rungs.take(move.cells))
        self.neighbourhood.change(move.cells, move.rungs)
        self.cost = self.neighbourhood.cost
        return undo

    def move_to(self, rungs: Rungs) -> Move | None:
        """The move to any other plan, or None if that is infeasible or no different."""
        rungs = np.ascontiguousarray(rungs, dtype=np.int8)
        # As unsigned numbers, negative rungs are too high.
        if rungs.shape != self.rungs.shape or (rungs.view(np.uint8) > self._network.top).any():
            if rungs.shape != self.rungs.shape or ((rungs < 0) | (rungs > self.top_rungs)).any():
                raise ValueError("rungs must have the plan's shape and lie from 0 to top_rungs")
            return None
        cost = feasible_cost(self._network, rungs)
        if cost == math.inf or not len(cells := np.flatnonzero(rungs != self.rungs)):
            return None
        return Move(cost, cells, rungs.take(cells))

    def step(self, up: int | None = None, down: int | None = None) -> Move | None:
        """Raise one cell a rung, lower one, or both. None if that cannot be done feasibly.

        A cell's number is year × items + item, counting from 0.
        """
        cells = self.rungs.size
        if not (0 <= (up or 0) < cells and 0 <= (down or 0) < cells):
            raise IndexError(f"cells are numbered from 0 to {cells - 1}")
        return self.neighbourhood.step(
            NONE if up is None else int(up), NONE if down is None else int(down)
        )


def cheaper(cost: float, than: float) -> bool:
    return cost < than * (1 - ROUNDING)


def offer_if_better(state: State, tracker: Tracker) -> bool:
    return cheaper(state.cost, tracker.best_cost) and tracker.offer(state.plan)
