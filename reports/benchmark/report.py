"""The benchmark report: one HTML file, with its figures and tables beside it."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ...benchmarks import Results, compare, load_results, summarise
from ...benchmarks.analysis.statistics import TARGET_GAP
from ...formulation.judging.limits import FEASIBILITY_TOLERANCE
from ...formulation.judging.result import OPTIMALITY_TOLERANCE
from ...instances import InputError
from ...instances.disk import PathLike, write_all
from ..common.pages import write_page
from .answer import answer
from .figures import benchmark_charts
from .published import published_tables
from .readings import readings_caveat, readings_table
from .tables import (
    counter_table,
    detail_table,
    failure_table,
    gap_table,
    instance_table,
    pair_table,
    parameter_table,
)

_SOMETIMES_WRITTEN = {
    "tables": (
        "failures",
        "pairwise",
        "readings",
        "parameters",
        "counters",
        "published-gaps",
        "published-costs",
    ),
    "figures": (
        "profile-cost",
        "profile-time",
        "gap-boxes",
        "cost-boxes",
        "convergence",
        "time-to-target",
    ),
}


def write_report(results: PathLike | Results, *, target_gap: float = TARGET_GAP) -> Path:
    """Write report.html, figures/ and tables/ in the results folder. Returns the report's path.

    `target_gap` is the gap whose time to reach is profiled.
    """
    results = results if isinstance(results, Results) else load_results(results)
    return BenchmarkReport(results).write(target_gap)


class BenchmarkReport:
    def __init__(self, results: Results) -> None:
        summary, comparison = summarise(results), compare(results)
        tables = [
            gap_table(results, summary),
            detail_table(results, summary, comparison),
            pair_table(comparison),
            readings_table(results),
            parameter_table(results),
            counter_table(results),
            *published_tables(results),
            instance_table(results),
            failure_table(results),
        ]
        self.tables = [table for table in tables if table.rows]
        self.answer = answer(results, summary, comparison)
        self.caveat = readings_caveat(results)
        self._results = results

    def write(self, target_gap: float) -> Path:
        require_target(target_gap)
        results, folder = self._results, self._results.folder
        charts = benchmark_charts(results, target_gap)
        figures = [(chart, f"{chart.name}.{kind}") for chart in charts for kind in ("svg", "pdf")]
        page = partial(
            write_page,
            folder / "report.html",
            "benchmark.html",
            answer=self.answer,
            caveat=self.caveat,
            tables=self.tables,
            charts=charts,
            results=results,
            study=results.study,
            feasibility_tolerance=FEASIBILITY_TOLERANCE,
            optimality_tolerance=OPTIMALITY_TOLERANCE,
        )
        written = {table.name for table in self.tables} | {chart.name for chart in charts}
        write_all(
            [
                *(partial(table.save, folder / "tables") for table in self.tables),
                *(partial(chart.save, folder / "figures" / name) for chart, name in figures),
                *(partial(_remove, path) for path in _stale(folder, written)),
                page,
            ]
        )
        return folder / "report.html"


def require_target(target_gap: float) -> None:
    if not 0 <= target_gap < math.inf:
        raise InputError(f"the target gap must be a number of 0 or more, not {target_gap}")


def _stale(folder: Path, written: set[str]) -> Iterator[Path]:
    """An earlier report's table of failures must not outlive them."""
    for subfolder, names in _SOMETIMES_WRITTEN.items():
        for name in sorted(set(names) - written):
            for suffix in ("csv", "md", "tex") if subfolder == "tables" else ("svg", "pdf"):
                yield folder / subfolder / f"{name}.{suffix}"


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: it is out of date, but cannot be removed: {error.strerror}"
        ) from None
