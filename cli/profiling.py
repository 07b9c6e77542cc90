"""The command that draws performance profiles from any table."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from . import options
from .options import PATH, option, require_outputs
from .printing import print_json, print_table, write_outputs

_AMOUNT = click.FloatRange(0)
_repeated = partial(option, multiple=True)


@click.command()
@click.argument("tables", metavar="TABLE...", type=PATH, nargs=-1, required=True)
@option("--instance", "COLUMN", str, "Names the problem. Default: instance, problem, name...")
@_repeated("--method", "COLUMN", str, "Names the solver. Repeat it to add a column of settings.")
@option("--value", "COLUMN", str, "Lower is better. Default: cost, time... Or as '*_time'.")
@option("--status", "COLUMN", str, "Tells success from failure, with --ok.")
@_repeated("--ok", "VALUE", str, "A status that is a success. May be repeated.")
@_repeated("--failure failures", "WORD", str, "One more word for a failure. May be repeated.")
@option("--cutoff", "X", _AMOUNT, "A value of X or more is a failure. Default: 1e20.")
@option("--floor", "X", _AMOUNT, "A value below X counts as X.", default=0)
@_repeated("--where", "TEST", str, "Keep rows with setting=tight or 'n>=100'. May be repeated.")
@_repeated("--ignore", "NAME", str, "Leave out a method or a column. May be repeated.")
@option("--shift", "X", _AMOUNT, "The shift of the geometric mean.", default=10)
@option("--failure-value", "X", _AMOUNT, "What a failure counts in that mean.")
@options.outputs("Draw to .svg, .pdf or .png.")
@options.as_json
def profile(
    tables: Sequence[Path],
    instance: str | None,
    method: Sequence[str],
    value: str | None,
    status: str | None,
    shift: float,
    failure_value: float | None,
    out: Sequence[Path],
    as_json: bool,
    **rules: Any,
) -> None:
    """Compute a Dolan–Moré profile from any table of results.

    A TABLE has a row per run or a column per solver, or is one solver's file. It may be CSV, a
    workbook, plain text, Markdown, LaTeX, ARFF, a GAMS trace or a perprof-py file.

    \b
    Example:
      gridmaint profile results/runs.csv --value seconds --out profile.svg
    """
    from ..benchmarks.analysis.profiles import Headings, Rules, curves, read_scores
    from ..reports.benchmark.profile import profile_table, write_profile
    from ..reports.common.drawing import FIGURE_SUFFIXES

    require_outputs(out, FIGURE_SUFFIXES, *tables)
    scores = read_scores(tables, Headings(instance, method, value, status), Rules(**rules))
    steps = curves(scores)
    if as_json:
        print_json({name: curve.tolist() for name, curve in steps.items()})
    else:
        print_table(profile_table(scores, steps, shift, failure_value))
    write_outputs(out, partial(write_profile, steps))
