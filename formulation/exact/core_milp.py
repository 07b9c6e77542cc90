"""A restricted MILP over the core. It finds plans and proves nothing."""

from collections.abc import Callable

import numpy as np

from ...instances.arrays import Floats
from ..lattice.ladder import Rungs
from ..milp.highs import solve_program
from ..milp.program import COST_SCALE, ROW_SCALE, Program
from ..runtime.clock import Clock
from .core import Core


def solve_core(
    core: Core,
    clock: Clock,
    on_schedules: Callable[[Rungs], object],
    *,
    gap: float,
    nodes: int,
    enough: Callable[[], bool],
) -> None:
    """Take at most one option per item so that every row fits, at the least cost."""
    options = np.delete(np.arange(len(core.owner)), core.unchanged)
    usage, items = core.usage[options], len(core.items)
    largest = np.abs(usage).max(axis=0, initial=0.0)
    scale = ROW_SCALE / np.where(largest > 0, largest, np.abs(core.slack) + (core.slack == 0))
    program = Program(core.base_cost)
    columns = program.add_columns(np.ones(len(options)), cost=core.cost[options], integer=1)
    program.add_entries(program.add_rows(np.ones(items))[core.owner[options]], columns)
    rows = program.add_rows(core.slack * scale)
    program.add_entries(rows, columns[:, None], usage * scale)
    program.add_tightening(rows, core.tightening, scale)

    def report(solution: Floats) -> None:
        on_schedules(core.apply(options[solution[: len(options)] > 0.5]))

    solve_program(
        program,
        clock,
        unit=(core.base_cost or 1.0) / COST_SCALE,
        options={"mip_rel_gap": gap, "mip_max_nodes": nodes},
        on_solution=report,
        enough=enough,
    )
