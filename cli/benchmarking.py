"""Commands that score heuristics."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import (
    AsJson,
    Budget,
    FecLimit,
    Horizon,
    Interest,
    require_outputs,
    settings,
    share_option,
)
from .printing import print_json, print_table, progress_bars, say

if TYPE_CHECKING:
    from ..benchmarks import Results

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
TargetGap = Annotated[float, share_option(help="The gap whose time to reach is profiled.")]
_MOST_FAILURES_PRINTED = 10


def bench(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")],
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SUITE|INSTANCE]...", help="What to run on. Default: thesis."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M", help="As for solve. May be repeated. Default: bps, bls, bsa, agh."
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs per method and instance.")] = 5,
    first_seed: Annotated[int, typer.Option(metavar="N", help="Seeds count up from this.")] = 0,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each run. Default: 60.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes. Default: one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    reference_gap: Annotated[float | None, share_option(help="--gap of each reference.")] = None,
    reference_time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each reference. Default: 60.")
    ] = None,
    target_gap: TargetGap = 0.01,
    horizon: Horizon = None,
    interest: Interest = None,
    fec_limit: FecLimit = None,
    budget: Budget = None,
) -> None:
    """Score methods against proven optima or bounds.

    Every run is saved as it ends. The same command resumes, and reuses what is there.

    \b
    Example:
      gridmaint bench thesis --method bps --method short=bps,iterations=200 --out results
    """
    from .. import benchmarks
    from ..benchmarks.store import exclusive
    from ..benchmarks.study import DEFAULT_METHODS, gather_instances, gather_methods
    from ..reports.benchmark_report import require_target

    require_target(target_gap)
    methods = gather_methods(method or DEFAULT_METHODS)
    instances = gather_instances(
        sources or "thesis", **settings(horizon, interest, fec_limit, budget)
    )
    try:
        with exclusive(out, lambda: say(f"waiting for another command that is using {out}")):
            with progress_bars() as update:
                results = benchmarks.bench(
                    instances,
                    methods,
                    out=out,
                    seeds=seeds,
                    first_seed=first_seed,
                    time_limit=time_limit,
                    jobs=jobs,
                    scheduler=scheduler,
                    reference_gap=reference_gap,
                    reference_time_limit=reference_time_limit,
                    command=shlex.join(["gridmaint", *sys.argv[1:]]),
                    on_progress=update,
                )
            _present(results, target_gap)
    except KeyboardInterrupt:
        say("interrupted. Finished runs are saved, and the same command resumes.")
        raise
    raise typer.Exit(int(not results.complete))


def report(folder: Folder, target_gap: TargetGap = 0.01) -> None:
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


def baseline(
    folder: Folder, out: Annotated[Path, typer.Option(metavar="FILE", help="A .json file.")]
) -> None:
    """Save a results folder's costs as a small file for the gate.

    \b
    Example:
      gridmaint baseline results --out baseline.json
    """
    from ..benchmarks import write_baseline

    require_outputs([out], (".json",))
    write_baseline(folder, out)
    say(f"wrote {out}")


def gate(
    baseline: Annotated[Path, typer.Argument(help="A results folder or a baseline file.")],
    candidate: Annotated[Path, typer.Argument(help="Likewise, made with the code under test.")],
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL", help="Compare only this one. May be repeated."),
    ] = None,
    tolerance: Annotated[
        float, share_option(help="The rise in mean gap that is let pass.")
    ] = 0.0005,
    instance_tolerance: Annotated[float, share_option(help="Likewise on one instance.")] = 0.01,
    markdown: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a summary for a pull request.")
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
) -> None:
    """Fail if a method got worse than its baseline.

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
    raise typer.Exit(int(not verdict.passed))


def profile(
    table: Annotated[Path, typer.Argument(help="A CSV file or workbook with a row per run.")],
    instance: Annotated[
        str, typer.Option(metavar="COLUMN", help="Names the problem.")
    ] = "instance",
    method: Annotated[str, typer.Option(metavar="COLUMN", help="Names the solver.")] = "method",
    value: Annotated[
        str, typer.Option(metavar="COLUMN", help="Time or cost: lower is better.")
    ] = "cost",
    status: Annotated[str | None, typer.Option(metavar="COLUMN", help="Tells failures.")] = None,
    ok: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A status that is a success. May be repeated."),
    ] = None,
    shift: Annotated[float, typer.Option(min=0, metavar="X", help="Of the geometric mean.")] = 10.0,
    failure_value: Annotated[
        float | None, typer.Option(min=0, metavar="X", help="What a failure counts in that mean.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Draw to .svg, .pdf or .png. May be repeated."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute a Dolan–Moré profile from any table of results.

    \b
    Example:
      gridmaint profile results/runs.csv --value seconds --out profile.svg
    """
    from ..benchmarks.profiles import curves, read_scores
    from ..reports.drawing import FIGURE_SUFFIXES
    from ..reports.profile_report import profile_table, write_profile

    require_outputs(out or [], FIGURE_SUFFIXES, table)
    scores = read_scores(table, instance, method, value, status, ok or None)
    steps = curves(scores)
    if as_json:
        print_json({name: curve.tolist() for name, curve in steps.items()})
    else:
        print_table(profile_table(scores, steps, shift, failure_value))
    for path in out or []:
        write_profile(steps, path)
        say(f"wrote {path}")
