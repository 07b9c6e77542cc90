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
from .tables import (
    counter_table,
    detail_table,
    failure_table,
    gap_table,
    instance_table,
    pair_table,
    parameter_table,
)
from .thesis import published_tables, readings_caveat, readings_table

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
    """Write a benchmark's report.html, figures/ and tables/ into its results folder.

    Parameters
    ----------
    results
        A results folder, or `Results`.
    target_gap
        The report shows how long the methods took to reach this gap, a fraction.

    Returns
    -------
    pathlib.Path
        The path of report.html.

    Raises
    ------
    InputError
        If the folder holds no results, `target_gap` is negative, or a file cannot be written.
    """
    results = results if isinstance(results, Results) else load_results(results)
    return BenchmarkReport(results).write(target_gap)


class BenchmarkReport:
    """The words and tables of a report, which commands also print. `write` adds the figures."""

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
    """The files that an earlier report may have left, such as a table of failures since mended."""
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
