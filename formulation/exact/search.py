"""The large-scale route of the exact method."""

from contextlib import suppress

import numpy as np

from ...instances.arrays import Floats
from ..incumbent import Assessment, Incumbent
from ..lattice.ladder import Rungs
from ..lattice.problem import Problem
from ..lattice.schedules import best_schedules
from ..milp.arcs import TooManyArcs, arcs_within
from ..milp.blocks import merged
from ..milp.encoding import BlockProgram
from ..milp.highs import SolverError, solve_program
from ..milp.program import COST_SCALE
from ..milp.proof import Encoding, prove
from .core import Margins
from .core_milp import solve_core
from .dual import Dual, solve_dual

_CORE_ITEMS = 200
_CORE_WIDTH = 2
_INTEGER_BLOCKS = 30
_NODES = 50
_ARCS = 20_000
_MOST_ARCS = 1_000_000
_LAST_EFFORT = 8
# With few integer items, plain branching is several times faster than HiGHS's full machinery.
_PLAIN_BRANCHING = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def search(problem: Problem, incumbent: Incumbent) -> None:
    for fallback in problem.fallbacks():
        incumbent.offer(fallback)
    dual = price_rows(problem, incumbent)
    if not incumbent.closed:
        close_gap(problem, dual, incumbent)


def price_rows(problem: Problem, incumbent: Incumbent) -> Dual:
    """Solve the Lagrangian dual, handing its bounds and any feasible plans to the incumbent."""
    incumbent.announce("pricing")
    dual = solve_dual(
        problem,
        on_feasible=lambda schedules: incumbent.offer(problem.plan(schedules)),
        on_bound=lambda prices, bound: incumbent.certify(prices, bound),
    )
    incumbent.prove(dual.bound)
    incumbent.offer(problem.plan(dual.start))
    return dual


def close_gap(problem: Problem, dual: Dual, incumbent: Incumbent) -> None:
    """Work on the plan and on the bound in turn, each time with more effort."""
    margins = Margins(problem, dual)
    for effort in range(_LAST_EFFORT + 1):
        incumbent.clock.check()
        incumbent.announce("searching the core")
        base = dual.start
        if effort % 2 and incumbent.plan is not None:
            base = problem.rungs(incumbent.plan)
        with suppress(SolverError):  # A later step may still succeed.
            _search_core(problem, margins, base, incumbent, effort)
            _refill(problem, dual, incumbent, effort)
        if incumbent.closed:
            return
        incumbent.announce("raising the bound")
        with suppress(TooManyArcs, SolverError):
            if _Reduction(problem, dual, incumbent, effort).solve() or incumbent.closed:
                return
    incumbent.message = "the gap is still open, and closing it would take too large a MILP"


def _search_core(
    problem: Problem, margins: Margins, base: Rungs, incumbent: Incumbent, effort: int
) -> None:
    solve_core(
        margins.core(base, _CORE_ITEMS << min(effort, 3), _CORE_WIDTH + 2 * effort),
        incumbent.clock,
        lambda schedules: incumbent.offer(problem.plan(schedules)),
        gap=incumbent.gap / 3,
        nodes=_NODES * 3**effort,
        enough=lambda: incumbent.closed,
    )


def _refill(problem: Problem, dual: Dual, incumbent: Incumbent, effort: int) -> None:
    """Keep the best plan's bulky items. Closing the last gap may take more small ones than a
    core holds, and new prices move them all at once."""
    if incumbent.plan is not None and not incumbent.closed:
        small = np.flatnonzero(problem.granularity(dual.prices) < incumbent.cost - dual.bound)
        if 0 < len(small) < len(problem):
            _replan(problem.restricted(small, problem.rungs(incumbent.plan)), incumbent, effort)


def _replan(rest: Problem, incumbent: Incumbent, effort: int) -> None:
    """Price and plan some items afresh, in the room that the others' schedules leave."""
    dual = solve_dual(rest, on_feasible=lambda found: incumbent.offer(rest.plan(found)))
    incumbent.offer(rest.plan(dual.start))
    if dual.bound < incumbent.cost and not incumbent.closed:
        _search_core(rest, Margins(rest, dual), dual.start, incumbent, effort)


class _Reduction:
    """The MILP that is left after fixing by reduced cost.

    A plan costs at least the Lagrangian bound plus the reduced costs of its schedules. So one
    that beats `cutoff` uses no schedule whose reduced cost exceeds the difference, and the lower
    of `cutoff` and the bound of what is left is a bound on the whole problem.
    """

    def __init__(self, problem: Problem, dual: Dual, incumbent: Incumbent, effort: int) -> None:
        self._incumbent, self._effort = incumbent, effort
        self._cutoff = incumbent.cost / (1 + 0.95 * incumbent.gap)
        allowance = self._cutoff - dual.bound + 1e-10 * dual.bound
        schedules, lengths = best_schedules(problem, problem.pricing(dual.prices), 2)
        regret = lengths[1] - lengths[0]
        free = np.isfinite(regret) & (regret <= allowance)
        rest = problem.restricted(np.flatnonzero(free), schedules[0])
        integer_blocks = _INTEGER_BLOCKS * 3**effort if effort < _LAST_EFFORT else len(rest)
        blocks = merged(rest.items, integer_blocks, rest.granularity(dual.prices))
        most_arcs = min(_ARCS * 3**effort, _MOST_ARCS)
        self._flows = BlockProgram(
            rest, blocks, arcs_within(rest, blocks, most_arcs, dual.prices, allowance)
        )

    def solve(self) -> bool:
        """Tells whether nothing was relaxed, so that more effort cannot help."""
        flows, incumbent = self._flows, self._incumbent
        program = flows.program
        if flows.blocks.integer.all():
            encoding = Encoding(program, flows.coupling_rows, self._submit, flows.coupling.tallies)
            prove(encoding, incumbent, self._cutoff)
            return True

        def record(bound: float) -> None:
            incumbent.prove(min(self._cutoff, bound))

        limits = {"mip_rel_gap": incumbent.gap / 3, "mip_max_nodes": 10 * _NODES * 4**self._effort}
        outcome = solve_program(
            program,
            incumbent.clock,
            unit=(incumbent.bound or 1.0) / COST_SCALE,
            options=limits | _PLAIN_BRANCHING,
            on_bound=record,
            enough=lambda: incumbent.closed,
        )
        record(outcome.bound)
        if outcome.solution is not None and not incumbent.closed:
            relaxed = np.flatnonzero(flows.blocks.integer[flows.blocks.block_of] == 0)
            rest = flows.problem.restricted(relaxed, flows.rungs(outcome.solution))
            _replan(rest, incumbent, self._effort)
        return False

    def _submit(self, solution: Floats) -> Assessment:
        plan = self._flows.problem.plan(self._flows.rungs(solution))
        self._incumbent.keep(plan, assessment := self._incumbent.judge(plan))
        return assessment
