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
from .options import PATH, fraction, option, require_outputs
from .printing import print_json, print_table, progress_bars, say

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


@click.command()
@_folder
@option("--out", "FILE", PATH, "A .json file.", required=True)
def baseline(folder: Path, out: Path) -> None:
    """Save a results folder's costs as a small file for the gate.

    \b
    Example:
      gridmaint baseline results --out baseline.json
    """
    from ..benchmarks import write_baseline

    require_outputs([out], (".json",))
    write_baseline(folder, out)
    say(f"wrote {out}")


@click.command()
@click.argument("baseline", type=PATH)
@click.argument("candidate", type=PATH)
@option("--method", "LABEL", str, "Compare only this one. May be repeated.", multiple=True)
@option("--tolerance", "G", fraction, "The rise in mean gap that is let pass.", default="0.05%")
@option("--instance-tolerance", "G", fraction, "Likewise on any one instance.", default="1%")
@option("--markdown", "FILE", PATH, "Write a summary for a pull request.")
@option("--junit", "FILE", PATH, "Write JUnit XML.")
def gate(
    baseline: Path,
    candidate: Path,
    method: Sequence[str],
    tolerance: float,
    instance_tolerance: float,
    markdown: Path | None,
    junit: Path | None,
) -> None:
    """Fail if a method got worse than its baseline.

    BASELINE and CANDIDATE are results folders or baseline files.
    Exit status 1 for a regression, a failed run or a missing run; 2 if nothing is comparable.

    \b
    Example:
      gridmaint gate baseline.json results --markdown gate.md --junit gate.xml
    """
    from .. import benchmarks
    from ..reports.gate_report import (
        verdict_table,
        worse_table,
        write_gate_junit,
        write_gate_markdown,
    )

    require_outputs([path for path in (markdown, junit) if path], (), baseline, candidate)
    verdict = benchmarks.gate(
        baseline,
        candidate,
        methods=method,
        tolerance=tolerance,
        instance_tolerance=instance_tolerance,
    )
    print("\n".join([str(verdict), *verdict.notes]))
    for table in (verdict_table(verdict), *map(worse_table, verdict.methods)):
        print_table(table)
    if markdown:
        write_gate_markdown(verdict, markdown)
    if junit:
        write_gate_junit(verdict, junit)
    sys.exit(int(not verdict.passed))


@click.command()
@click.argument("table", type=PATH)
@option("--instance", "COLUMN", str, "Names the problem.", default="instance")
@option("--method", "COLUMN", str, "Names the solver.", default="method")
@option("--value", "COLUMN", str, "A time or a cost: lower is better.", default="cost")
@option("--status", "COLUMN", str, "Tells success from failure, with --ok.")
@option("--ok", "VALUE", str, "A status that is a success. May be repeated.", multiple=True)
@option("--shift", "X", click.FloatRange(0), "The shift of the geometric mean.", default=10)
@option("--failure-value", "X", click.FloatRange(0), "What a failure counts in that mean.")
@options.outputs("Draw to .svg, .pdf or .png.")
@options.as_json
def profile(
    table: Path,
    instance: str,
    method: str,
    value: str,
    status: str | None,
    ok: Sequence[str],
    shift: float,
    failure_value: float | None,
    out: Sequence[Path],
    as_json: bool,
) -> None:
    """Compute a Dolan–Moré profile from any table of results.

    TABLE is a CSV file or a workbook, with a row per run.

    \b
    Example:
      gridmaint profile results/runs.csv --value seconds --out profile.svg
    """
    from ..benchmarks.profiles import curves, read_scores
    from ..reports.drawing import FIGURE_SUFFIXES
    from ..reports.profile_report import profile_table, write_profile

    require_outputs(out, FIGURE_SUFFIXES, table)
    scores = read_scores(table, instance, method, value, status, list(ok) or None)
    steps = curves(scores)
    if as_json:
        print_json({name: curve.tolist() for name, curve in steps.items()})
    else:
        print_table(profile_table(scores, steps, shift, failure_value))
    for path in out:
        write_profile(steps, path)
        say(f"wrote {path}")
