"""Commands that gate a change to a heuristic."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from .options import PATH, fraction, option, require_outputs
from .printing import print_table, say


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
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
    Exit status 1 for a regression, a failed run or a missing run.
    Exit status 2 if there is no verdict: nothing is comparable, the runs are too few to tell, or
    the last bench into a folder was refused.

    \b
    Example:
      gridmaint gate baseline.json results --markdown gate.md --junit gate.xml
    """
    from .. import benchmarks
    from ..instances.disk import write_all
    from ..reports.benchmark.gate import (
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
    outputs = (write_gate_markdown, markdown), (write_gate_junit, junit)
    write_all(partial(write, verdict, path) for write, path in outputs if path)
    sys.exit({"passed": 0, "failed": 1, "cannot tell": 2}[verdict.outcome])
