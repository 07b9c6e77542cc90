"""A restricted MILP over the core. It finds plans and proves nothing."""

from collections.abc import Callable

import numpy as np

from ...instances.arrays import Floats
from ..lattice.problem import Schedules
from ..milp.highs import Program, solve_program
from ..milp.proof import COST_SCALE, ROW_SCALE
from ..runtime.clock import Clock
from .core import Core


def solve_core(
    core: Core,
    clock: Clock,
    on_schedules: Callable[[Schedules], object],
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
    column, row = np.nonzero(usage)
    program = Program(
        cost=core.cost[options],
        offset=core.base_cost,
        lower=np.zeros(len(options)),
        upper=np.ones(len(options)),
        integer=np.ones(len(options), dtype=np.int64),
        row=np.concatenate([core.owner[options], items + row]),
        column=np.concatenate([np.arange(len(options)), column]),
        value=np.concatenate([np.ones(len(options)), (usage * scale)[column, row]]),
        row_lower=np.full(items + len(scale), -np.inf),
        row_upper=np.concatenate([np.ones(items), core.slack * scale]),
    )
    if core.squeeze.any():
        places = items + np.arange(len(scale))
        program = program.with_share(-core.squeeze.max(), places, core.squeeze * scale)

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
