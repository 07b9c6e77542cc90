"""Commands that score heuristics."""

import shlex
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .options import PATH, fraction, option
from .printing import print_table, progress_bars, say

if TYPE_CHECKING:
    from ..benchmarks import Results

_folder = click.argument("folder", metavar="DIR", type=PATH)
_target_gap = option("--target-gap", "G", fraction, "Profile the time to reach it.", default="1%")
_MOST_FAILURES_PRINTED = 10


@click.command()
@click.argument("sources", metavar="[SUITE|INSTANCE]...", nargs=-1)
@option("--out", "DIR", PATH, "The results folder.", default="results")
@option(
    "--method",
    "M",
    str,
    "As in solve. May be repeated. Default: bps, bls, bsa, agh.",
    multiple=True,
)
@option("--seeds", "N", int, "Runs per method and instance.", default=5)
@option("--first-seed", "N", int, "Seeds count up from this.", default=0)
@option("--time-limit", "S", float, "Seconds for each run.", default=60)
@option("--jobs", "N", int, "Worker processes. Default: one per core.")
@option("--scheduler", "ADDRESS", str, "Run on this Dask cluster.")
@option("--reference-gap", "G", fraction, "As --gap in solve, for each reference.")
@option("--reference-time-limit", "S", float, "Seconds for each reference.", default=60)
@_target_gap
@options.instance_settings
def bench(
    sources: Sequence[str],
    out: Path,
    method: Sequence[str],
    seeds: int,
    first_seed: int,
    time_limit: float,
    jobs: int | None,
    scheduler: str | None,
    reference_gap: float | None,
    reference_time_limit: float,
    target_gap: float,
    **settings: Any,
) -> None:
    """Score methods against proven optima or bounds.

    The suite is thesis unless another is named.
    Every run is saved as it ends. The same command resumes, and reuses what is there.

    \b
    Example:
      gridmaint bench thesis --method bps --method short=bps,iterations=200 --out results
    """
    from ..benchmarks.runner import completed
    from ..benchmarks.study import DEFAULT_METHODS, Study, gather_instances, gather_methods
    from ..reports.benchmark_report import require_target

    require_target(target_gap)
    study = Study(
        methods=gather_methods(method or DEFAULT_METHODS),
        instances=gather_instances(sources or "thesis", **settings),
        seeds=range(first_seed, first_seed + seeds),
        time_limit=time_limit,
        reference_gap=reference_gap,
        reference_time_limit=reference_time_limit,
    )
    command = shlex.join(["gridmaint", *sys.argv[1:]])
    waiting = partial(say, f"waiting for another command that is using {out}")
    try:
        with ExitStack() as folder_held:
            with progress_bars() as update:
                running = completed(study, out, jobs, scheduler, command, update, waiting)
                results = folder_held.enter_context(running)
            _present(results, target_gap)
    except KeyboardInterrupt:
        say("interrupted. Finished runs are saved, and the same command resumes.")
        raise
    sys.exit(int(not results.complete))


@click.command()
@_folder
@_target_gap
def report(folder: Path, target_gap: float) -> None:
    """Write a results folder's report again, and print its gaps.

    \b
    Example:
      gridmaint report results --target-gap 0.5%
    """
    from ..benchmarks import load_results

    results = load_results(folder)
    results.write_csv(folder / "runs.csv")
    _present(results, target_gap)


def _present(results: "Results", target_gap: float) -> None:
    from ..reports.benchmark_report import BenchmarkReport

    content = BenchmarkReport(results)
    print(" ".join([content.answer.headline, *content.answer.details, *content.answer.warnings]))
    for table in content.tables:
        if table.name in ("gaps", "published-gaps"):
            print_table(table)
        elif table.name == "failures":
            print_table(table.head(_MOST_FAILURES_PRINTED))
    print(f"\nReport: {content.write(target_gap)}")
