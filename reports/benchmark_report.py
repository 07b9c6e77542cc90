"""The benchmark report: one HTML file, with its figures and tables beside it."""

import math
from pathlib import Path

from ..benchmarks import Results, compare, load_results, summarise
from ..benchmarks.statistics import TARGET_GAP
from ..formulation.evaluator import FEASIBILITY_TOLERANCE
from ..formulation.result import OPTIMALITY_TOLERANCE
from ..instances import InputError
from ..instances.files import PathLike
from .answer import answer
from .benchmark_figures import benchmark_charts
from .benchmark_tables import detail_table, failure_table, gap_table, instance_table, pair_table
from .pages import write_page
from .published import published_tables

_SOMETIMES_WRITTEN = {
    "tables": ("failures", "pairwise", "published-gaps", "published-costs"),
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
            *published_tables(results),
            instance_table(results),
            failure_table(results),
        ]
        self.tables = [table for table in tables if table.rows]
        self.answer = answer(results, summary, comparison)
        self._results = results

    def write(self, target_gap: float) -> Path:
        require_target(target_gap)
        results, folder = self._results, self._results.folder
        charts = benchmark_charts(results, target_gap)
        for table in self.tables:
            table.save(folder / "tables")
        for chart in charts:
            for suffix in ("svg", "pdf"):
                chart.save(folder / "figures" / f"{chart.name}.{suffix}")
        _remove_stale(folder, {table.name for table in self.tables} | {c.name for c in charts})
        write_page(
            folder / "report.html",
            "benchmark.html",
            answer=self.answer,
            tables=self.tables,
            charts=charts,
            results=results,
            study=results.study,
            feasibility_tolerance=FEASIBILITY_TOLERANCE,
            optimality_tolerance=OPTIMALITY_TOLERANCE,
        )
        return folder / "report.html"


def require_target(target_gap: float) -> None:
    if not 0 <= target_gap < math.inf:
        raise InputError(f"the target gap must be a number of 0 or more, not {target_gap}")


def _remove_stale(folder: Path, written: set[str]) -> None:
    """An earlier report's table of failures must not outlive them."""
    for subfolder, names in _SOMETIMES_WRITTEN.items():
        for name in set(names) - written:
            for suffix in ("csv", "md", "tex") if subfolder == "tables" else ("svg", "pdf"):
                (folder / subfolder / f"{name}.{suffix}").unlink(missing_ok=True)
