"""The exact method against general solvers on the whole model, to a gap of 0.01%."""

import json
import math
import multiprocessing
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gridmaint.formulation.milp.highs import is_optimal, new_solver
from gridmaint.formulation.milp.models import FORMULATIONS
from gridmaint.reports.tables import Cell, Table, number, percent, text

from .timing import Context, gridmaint, median

GAP = 1e-4
PATIENCE = 25
"""A peer gets this many times the time of our whole process."""
_GRACE_SECONDS = 10
Ending = tuple[float, float | None]
"""The seconds taken, and the gap left if the solver did not finish."""


def measure(context: Context) -> list[Table]:
    """A peer's process is `gridmaint export`, which loads and builds, plus its solving."""
    rows, model = [], context.scratch / "whole.mps"
    cases = context.mux_cases() | {"1,000 items, 10 years": context.generated(1000, 10)}
    for name, source in cases.items():
        ours = median(gridmaint, "solve", *source, "--gap", GAP, "--json")
        solving = json.loads(ours.output)["seconds"]
        own = number(solving, ".2f"), number(ours.seconds, ".1f"), Cell(""), Cell("")
        rows.append([text(name), text("gridmaint"), text("closed"), *own])
        for formulation in FORMULATIONS:
            building = gridmaint(
                "export", *source, "--formulation", formulation, "--out", model
            ).seconds
            for peer, run in (("HiGHS", _highs), ("SCIP", _scip)):
                seconds, left = _within(run, model, PATIENCE * ours.seconds)
                times = number(seconds, ".1f"), number(building + seconds, ".1f")
                ratios = seconds / solving, (building + seconds) / ours.seconds
                labels = map(text, (name, f"{peer}, {formulation}", _outcome(left)))
                rows.append([*labels, *times, *(_ratio(ratio, left is None) for ratio in ratios)])
    headings = [
        "Network",
        "Solver",
        "Gap left",
        "Solving (s)",
        "Process (s)",
        "Solving ×",
        "Process ×",
    ]
    return [Table("peers", "Against general solvers", headings, rows)]


def _within(run: Callable[[Path, float], Ending], model: Path, limit: float) -> Ending:
    """A solver may overrun its own time limit by minutes."""
    with (
        multiprocessing.get_context("spawn").Pool(1) as pool,
        suppress(multiprocessing.TimeoutError),
    ):
        return pool.apply_async(run, (model, limit)).get(limit + _GRACE_SECONDS)
    return limit, math.inf


def _outcome(left: float | None) -> str:
    return "closed" if left is None else percent(left) if left < 1 else "100% or more"


def _ratio(value: float, finished: bool) -> Cell:
    return number(value, lambda ratio: f"{'' if finished else 'over '}{ratio:.0f}")


def _highs(model: Path, limit: float) -> Ending:
    solver = new_solver()
    solver.readModel(str(model))
    solver.setOptionValue("mip_rel_gap", GAP)
    solver.setOptionValue("time_limit", limit)
    started = time.perf_counter()
    solver.run()
    return time.perf_counter() - started, None if is_optimal(solver) else solver.getInfo().mip_gap


def _scip(model: Path, limit: float) -> Ending:
    from pyscipopt import Model

    solver = Model()
    solver.hideOutput()
    solver.readProblem(str(model))
    solver.setParams({"limits/gap": GAP, "limits/time": limit})
    started = time.perf_counter()
    solver.optimize()
    left = solver.getGap() if solver.getNSols() else math.inf
    return time.perf_counter() - started, left if solver.getStatus() == "timelimit" else None
