"""Every heuristic on the thesis suite, on the suite `feeders` and on real feeders."""

from functools import partial

import pandas as pd

from gridmaint.benchmarks import bench, summarise
from gridmaint.heuristics.running.catalog import HEURISTICS
from gridmaint.reports.common.tables import Cell, Table, gap, text

from .timing import Context

TIME_LIMIT = 1.0
THESIS_EQUAL_TIME = 0.25
_REFERENCE_SECONDS = 3.0
_ENDLESS = "iterations=1000000000,patience=1000000000"
DEFAULTS = {name: name for name in HEURISTICS}
AT_EQUAL_TIME = {
    "agh, for the whole time": f"agh,{_ENDLESS}",
    "agh,local_search=bps, for the whole time": f"agh,local_search=bps,{_ENDLESS}",
}


def measure(context: Context) -> list[Table]:
    """Without `context.real`, the folder of the real cases, their columns are left out."""
    folder = context.scratch / "methods"
    thesis = pd.concat(
        summarise(bench("thesis", methods, out=folder, seeds=seeds, time_limit=limit))
        for methods, seeds, limit in ((DEFAULTS, 5, None), (AT_EQUAL_TIME, 2, THESIS_EQUAL_TIME))
    )
    suites = {"feeders": ["feeders"]}
    if context.real:
        suites["real"] = [str(path) for path in sorted(context.real.glob("*.json"))]
    run = partial(
        bench, out=folder, seeds=1, time_limit=TIME_LIMIT, reference_time_limit=_REFERENCE_SECONDS
    )
    large = {
        name: summarise(run(sources, DEFAULTS | AT_EQUAL_TIME)) for name, sources in suites.items()
    }
    rows = [
        [
            text(method),
            gap(thesis.at[method, "mean_gap"]),
            *(cell for summary in large.values() for cell in _cells(summary.loc[method])),
        ]
        for method in thesis.index
    ]
    headings = [f"{name}: {what}" for name in large for what in ("mean", "median", "plans")]
    return [Table("methods", "Gaps of all heuristics", ["Method", "thesis", *headings], rows)]


def _cells(summary: pd.Series) -> list[Cell]:
    bounded = bool(summary["against_bound"])
    gaps = [gap(summary[name], against_bound=bounded) for name in ("mean_gap", "median_gap")]
    return [*gaps, Cell(f"{summary['solved']} of {summary['runs']}", int(summary["solved"]))]
