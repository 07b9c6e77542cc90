"""The command that draws performance profiles from any table."""

from collections.abc import Sequence
from pathlib import Path

import click

from . import options
from .options import PATH, option, require_outputs
from .printing import print_json, print_table, say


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
