"""Bounds above the Lagrangian one, from reduced MILPs of growing detail."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ...instances.model.arrays import Floats
from ..judging.incumbent import Assessment, Incumbent
from ..judging.result import OPTIMALITY_TOLERANCE, SolverError
from ..lattice.problem import Problem
from ..milp.arcs import TooManyArcs
from ..milp.encoding import BlockProgram
from ..milp.highs import PLAIN_BRANCHING, MilpOutcome, solve_program
from ..milp.program import COST_SCALE, Program
from ..milp.proof import Encoding, prove
from ..runtime.clock import TimeUp
from .reduction import Detail, Reducer

# The sizes and shares here were chosen by trial on generated feeders.
_INTEGER_BLOCKS, _ARCS, _NODES = 30, 20_000, 500
"""The limits on the first MILP. Each finer one may have three times the blocks and arcs."""
_MOST_ARCS, _MOST_NODES, _MOST_DETAIL = 1_000_000, 2**31 - 1, 8
_SHORT_RUN = 4 * _NODES
_NODES_TO_SHARE_OUT = 100
_PROBED_SHARES = (0.03, 0.1, 0.3)
"""The reduced costs that probes allow in turn, as shares of the gap to the Lagrangian bound."""
_WORTH_COMPLETING = 0.3
"""A relaxation's solution is completed at once if it promises to leave this share of the gap."""

Completion = Callable[[Problem], object]
"""Plans the items that a MILP relaxed, given their problem with the other items settled."""


class Bounding:
    """Raises the incumbent's bound by a sequence of reduced MILPs, and offers their plans."""

    def __init__(self, reducer: Reducer, incumbent: Incumbent, complete: Completion) -> None:
        self._reducer, self._incumbent, self._complete = reducer, incumbent, complete
        self._detail, self._nodes, self._first, self._probes = 0, _NODES, True, 0
        self.exhausted = False
        """Whether more steps cannot help."""

    def step(self) -> None:
        """Solve one MILP. If it is solved to its end the next is finer; else it gets more nodes."""
        incumbent, finer = self._incumbent, True
        # Only plans that beat the incumbent by nearly the whole gap need to be ruled out. For a
        # proof of optimality all cheaper plans are, so that the bound ends at the optimum itself.
        allowed = 0.95 * incumbent.gap if incumbent.gap > OPTIMALITY_TOLERANCE else 0.0
        target = incumbent.cost / (1 + allowed)
        with suppress(TooManyArcs, SolverError):
            cutoff, model = self._reducer.largest(target, incumbent.bound, self._next_detail())
            if model.exact and cutoff == target:
                self.exhausted = finer = self._prove(model, cutoff)
            elif self._first and len(model.within_classes):
                finer = False
                self._count_classes(model, cutoff, self._nodes)
            else:
                finer = self._count_blocks(model, cutoff, self._nodes)
        self._detail, self._first = self._detail + finer, False
        self._nodes = min(self._nodes * (2 if finer else 12), _MOST_NODES)
        if self._detail > _MOST_DETAIL and not (self.exhausted or incumbent.closed):
            self.exhausted = True
            incumbent.message = "the gap is still open, and closing it would take too large a MILP"

    def probe(self) -> None:
        """Look for plans among only the schedules of least reduced cost.

        That MILP is small, and makes the trades of one pole for many small items that single moves
        miss. Each probe differs from the last.
        """
        incumbent, bound = self._incumbent, self._reducer.dual.bound
        turn, place = divmod(self._probes, len(_PROBED_SHARES))
        self._probes += 1
        cutoff = bound + _PROBED_SHARES[place] * min(incumbent.cost - bound, bound)
        with suppress(TooManyArcs, SolverError):
            cutoff, model = self._reducer.largest(cutoff, bound, self._next_detail())
            by_classes = len(model.within_classes) and turn % 2 == 0
            branch = self._count_classes if by_classes else self._count_blocks
            branch(model, cutoff, _NODES * (1 + turn))

    def _next_detail(self) -> Detail:
        """The first three levels also relax any item too fine to matter at the gap asked for."""
        growth, incumbent = 3**self._detail, self._incumbent
        negligible = min(incumbent.gap, 1e-3) * incumbent.bound / growth if self._detail < 3 else -1
        blocks = _INTEGER_BLOCKS * growth if self._detail < _MOST_DETAIL else _MOST_ARCS
        return Detail(min(_ARCS * growth, _MOST_ARCS), blocks, negligible)

    def _prove(self, model: BlockProgram, cutoff: float) -> bool:
        """Solve a MILP with no relaxed item. Tells whether it was solved to its end."""
        incumbent = self._incumbent

        def submit(solution: Floats) -> Assessment:
            plan = model.problem.plan(model.rungs(solution))
            incumbent.keep(plan, assessment := incumbent.judge(plan))
            return assessment

        encoding = Encoding(model.program, model.coupling_rows, submit, model.coupling.tallies)
        return prove(encoding, incumbent, cutoff, PLAIN_BRANCHING)

    def _count_classes(self, model: BlockProgram, cutoff: float, nodes: int) -> None:
        """Branch on the counts of price classes alone, which gives most of the bound for a small
        part of the nodes. Then keep those counts, and share them out among the blocks."""
        incumbent, classes = self._incumbent, model.program.copy()
        classes.integer = classes.integer.copy()
        classes.integer[model.within_classes] = 0
        outcome = self._solve(
            classes, nodes, on_bound=lambda bound: incumbent.prove(min(cutoff, bound))
        )
        incumbent.prove(min(cutoff, outcome.bound))
        if outcome.solution is None or incumbent.closed:
            return
        if classes.objective(outcome.solution) < incumbent.cost:
            shares, counts = model.program.copy(), np.rint(outcome.solution)
            shares.lower = np.where(classes.integer, counts, shares.lower)
            shares.upper = np.where(classes.integer, counts, shares.upper)
            if (solution := self._solve(shares, _NODES_TO_SHARE_OUT).solution) is not None:
                self._complete(model.relaxed_items(solution))

    def _count_blocks(self, model: BlockProgram, cutoff: float, nodes: int) -> bool:
        """Branch on every count, and tell whether the MILP was solved to its end.

        Completing a solution takes a search of its own, so the best one waits until it looks good
        enough to end the run or to narrow the gap well, or until the MILP stops.
        """
        incumbent = self._incumbent
        waiting: Floats | None = None
        value = math.inf

        def hold(solution: Floats) -> None:
            nonlocal waiting, value
            if (own := model.program.objective(solution)) < min(value, incumbent.cost):
                waiting, value = solution, own

        def complete() -> None:
            nonlocal waiting
            solution, waiting = waiting, None
            if solution is not None and not incumbent.closed:
                self._complete(model.relaxed_items(solution))

        def record(bound: float) -> None:
            incumbent.prove(min(cutoff, bound))
            closing, gap = incumbent.gap * incumbent.bound, incumbent.cost - incumbent.bound
            if value - incumbent.bound <= max(0.8 * closing, _WORTH_COMPLETING * gap):
                with suppress(TimeUp, SolverError):  # No exception may pass through HiGHS.
                    complete()

        outcome = self._solve(model.program, nodes, on_solution=hold, on_bound=record)
        record(outcome.bound)
        complete()
        return outcome.finished

    def _solve(self, program: Program, nodes: int, **listeners: Any) -> MilpOutcome:
        incumbent = self._incumbent
        options = {
            "mip_rel_gap": min(incumbent.gap, 1) / 3,
            "mip_max_nodes": nodes,
            # A short run is worth most for its solutions, and a long one for its bound.
            "mip_heuristic_run_rens": nodes <= _SHORT_RUN,
            "random_seed": self._probes,
        }
        return solve_program(
            program,
            self._reducer.problem.clock,
            unit=(incumbent.bound or 1.0) / COST_SCALE,
            options={**PLAIN_BRANCHING, **options},
            enough=lambda: incumbent.closed,
            **listeners,
        )
