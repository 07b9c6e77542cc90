"""The exact method against general solvers on the whole model, to a gap of 0.01%."""

import json
import math
import time
from pathlib import Path

from gridmaint.formulation.highs import is_optimal, new_solver
from gridmaint.formulation.models import FORMULATIONS
from gridmaint.reports.tables import Cell, Table, number, percent, text

from .timing import Context, gridmaint, median

GAP = 1e-4
PATIENCE = 25
"""A peer gets this many times the time of our whole process."""


def measure(context: Context) -> list[Table]:
    """A peer's time leaves out building and reading its model. Ours leaves out nothing."""
    rows = []
    cases = context.mux_cases() | {"1,000 items, 10 years": context.generated(1000, 10)}
    for name, source in cases.items():
        ours = median(gridmaint, "solve", *source, "--gap", GAP, "--json")
        solving = json.loads(ours.output)["seconds"]
        for formulation in FORMULATIONS:
            model = context.scratch / "whole.mps"
            gridmaint("export", *source, "--formulation", formulation, "--out", model)
            for peer, run in (("HiGHS", _highs), ("SCIP", _scip)):
                seconds, left = run(model, PATIENCE * ours.seconds)
                ratios = (_ratio(seconds / own, left is None) for own in (ours.seconds, solving))
                outcome = (
                    "closed" if left is None else "no plan" if left == math.inf else percent(left)
                )
                labels = map(text, (name, peer, formulation))
                rows.append([*labels, number(seconds, ".1f"), text(outcome), *ratios])
    headings = ["Network", "Peer", "Model", "Seconds", "Gap left", "× our process", "× our solving"]
    return [Table("peers", "Against general solvers", headings, rows)]


def _ratio(value: float, finished: bool) -> Cell:
    return number(value, lambda ratio: f"{'' if finished else '> '}{ratio:.1f}")


def _highs(model: Path, limit: float) -> tuple[float, float | None]:
    """The seconds taken, and the gap left if it did not finish."""
    solver = new_solver()
    solver.readModel(str(model))
    solver.setOptionValue("mip_rel_gap", GAP)
    solver.setOptionValue("time_limit", limit)
    started = time.perf_counter()
    solver.run()
    return time.perf_counter() - started, None if is_optimal(solver) else solver.getInfo().mip_gap


def _scip(model: Path, limit: float) -> tuple[float, float | None]:
    from pyscipopt import Model

    solver = Model()
    solver.hideOutput()
    solver.readProblem(str(model))
    solver.setParams({"limits/gap": GAP, "limits/time": limit})
    started = time.perf_counter()
    solver.optimize()
    left = solver.getGap() if solver.getNSols() else math.inf
    return time.perf_counter() - started, left if solver.getStatus() == "timelimit" else None
