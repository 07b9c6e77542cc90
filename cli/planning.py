"""Commands that plan one network."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from . import options
from .options import PATH, option
from .plan_io import as_it_was_solved, deliver, load_for_planning, print_plan
from .printing import (
    output_to_stderr,
    print_json,
    print_table,
    progress_bars,
    say,
    solver_progress,
    write_outputs,
)

_time_limit = option("--time-limit", "S", float, "Seconds. Default: 60, or none with --gap.")
_plan_outputs = options.outputs("Write .json, .csv, .xlsx, .html or .geojson.")
_jobs = option(
    "--jobs", "N", click.IntRange(1), "Threads for the exact method. Default: one per core."
)
_keep = option("--keep", "PLAN", PATH, "Keep this plan's first years, with --through.")
_through = option("--through", "YEAR", int, "The last year to keep.")
_ANY_LIMIT: dict[str, Any] = {"fec_limit": 1.0}
"""Lets an instance with no limit load, for the commands that choose the FEC limit themselves."""


def _problem_settings(command: options.Command) -> options.Command:
    """The command receives them as the keyword arguments of `load_for_planning`."""
    return options.instance_settings(_keep(_through(command)))


@click.command()
@options.instance
@option("--method", "M", str, "[label=]name[,parameter=value...]; see 'list'.", default="exact")
@option("--formulation", "F", str, "For exact: lattice, counts or mccormick.")
@option("--seed", "N", int, "For a heuristic.", default=0)
@option("--steps", "N", int, "Tell a heuristic to stop at its Nth call of should_stop.")
@_time_limit
@options.gap
@_jobs
@option("--scheduler", "ADDRESS", str, "Solve the areas on this Dask cluster.")
@_plan_outputs
@options.as_json
@_problem_settings
def solve(
    source: str,
    method: str,
    formulation: str | None,
    seed: int,
    steps: int | None,
    time_limit: float | None,
    gap: float | None,
    jobs: int | None,
    scheduler: str | None,
    out: Sequence[Path],
    as_json: bool,
    **settings: Any,
) -> None:
    """Find the cheapest plan that meets the limits.

    INSTANCE is a JSON file, a workbook, a folder of CSV tables or a bundled name.
    Ctrl-C ends the search and gives the best plan so far.

    \b
    Example:
      gridmaint solve case1-h3-fec0.55-j10 --out plan.xlsx
    """
    from .. import heuristics
    from ..heuristics.running.method import Method
    from ..instances import InputError

    instance, chosen = load_for_planning(source, out, **settings), Method.of(method)
    flags = {"formulation": formulation, "gap": gap, "jobs": jobs, "scheduler": scheduler}
    given: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    if given and chosen.name != "exact":
        raise InputError(f"--{next(iter(given))} is for the exact method, not {chosen.label}")
    with output_to_stderr():
        result = heuristics.solve(
            instance,
            chosen,
            seed=seed,
            time_limit=time_limit,
            steps=steps,
            on_progress=solver_progress(),
            **given,
        )
    deliver(result, out, as_json, {}, [])


@click.command("lowest-fec")
@options.instance
@_time_limit
@options.gap
@_jobs
@_plan_outputs
@options.as_json
@_problem_settings
def lowest_fec(
    source: str,
    time_limit: float | None,
    gap: float | None,
    jobs: int | None,
    out: Sequence[Path],
    as_json: bool,
    **settings: Any,
) -> None:
    """Find the lowest worst-year FEC that the budget can buy.

    The whole network's FEC limit is ignored, and every other limit is kept.
    The plan is the cheapest found that reaches that FEC.

    \b
    Example:
      gridmaint lowest-fec case1-h3-fec0.55-j10 --budget 5
    """
    from .. import formulation
    from ..reports.common.tables import percent

    instance = load_for_planning(source, out, **settings | _ANY_LIMIT)
    with output_to_stderr():
        found = formulation.lowest_fec(instance, gap=gap, time_limit=time_limit, jobs=jobs)
    fields = {"lowest_fec": found.fec, "fec_status": found.status, "fec_bound": found.bound}
    facts = []
    if found.gap is not None:
        proof = f"{found.status}; none is below {found.bound:.7g}, a gap of {percent(found.gap)}"
        facts = [
            ("Lowest FEC", f"{found.fec:.7g} ({proof})"),
            ("", "The cheapest plan that reaches it:"),
        ]
    deliver(found.result, out, as_json, fields, facts)


@click.command()
@options.instance
@click.argument("result", type=PATH)
@options.as_json
@_problem_settings
def check(source: str, result: Path, as_json: bool, **settings: Any) -> None:
    """Recompute a plan's cost, limits and bound, with no solver.

    RESULT is a plan as .json, .csv or .xlsx, edited or not.

    \b
    Example:
      gridmaint check case1-h3-fec0.55-j10 plan.xlsx
    """
    from .. import formulation
    from ..reports.plan.facts import check_facts

    instance = as_it_was_solved(load_for_planning(source, (), **settings), result)
    checked = formulation.check(instance, result)
    if as_json:
        print_json(checked.to_dict())
    else:
        print_plan(check_facts(checked), instance, checked.plan)
    sys.exit(int(not checked.passed))


@click.command()
@options.instance
@option("--points", "N", int, "How many FEC limits to solve for.", default=11)
@option("--time-limit", "S", float, "Seconds for each point.", default=10)
@options.gap
@_jobs
@options.outputs("Write .html, .svg, .pdf, .png or .csv.")
@options.as_json
@_problem_settings
def frontier(
    source: str,
    points: int,
    time_limit: float,
    gap: float | None,
    jobs: int | None,
    out: Sequence[Path],
    as_json: bool,
    **settings: Any,
) -> None:
    """Trace the least cost against the FEC limit.

    The whole network's FEC limit is varied, and every other limit is kept.

    \b
    Example:
      gridmaint frontier case1-h3-fec0.55-j10 --points 5 --out frontier.html
    """
    from .. import formulation
    from ..reports.plan.frontier import FRONTIER_SUFFIXES, frontier_table, write_frontier

    instance = load_for_planning(source, out, FRONTIER_SUFFIXES, **settings | _ANY_LIMIT)
    with output_to_stderr(), progress_bars() as update:
        curve = formulation.frontier(
            instance,
            points,
            gap=gap,
            time_limit=time_limit,
            jobs=jobs,
            on_progress=lambda done, total: update("points", done, total),
        )
    if as_json:
        print_json(curve.to_dict("records"))
    else:
        print_table(frontier_table(curve))
    for note in curve.attrs["notes"]:
        (say if as_json or curve.empty else print)(f"Note: {note}")
    if curve.empty:
        sys.exit(1)
    write_outputs(out, partial(write_frontier, curve, title=instance.name))
