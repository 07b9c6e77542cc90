"""Commands that plan one network."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .options import PATH, option, require_outputs
from .printing import (
    finite,
    output_to_stderr,
    print_facts,
    print_json,
    print_table,
    progress_bars,
    say,
    solver_progress,
)

if TYPE_CHECKING:
    from ..formulation import Result

_time_limit = option("--time-limit", "S", float, "Seconds. Default: 60, or none with --gap.")
_plan_outputs = options.outputs("Write .json, .csv, .xlsx or .html.")
_ANY_LIMIT: dict[str, Any] = {"fec_limit": 1.0}
"""For the commands that choose their own FEC limits."""


@click.command()
@options.instance
@option("--method", "M", str, "[label=]name[,parameter=value...]; see 'list'.", default="exact")
@option("--formulation", "F", str, "For exact: lattice (the default) or mccormick.")
@option("--seed", "N", int, "For a heuristic.", default=0)
@_time_limit
@options.gap
@_plan_outputs
@options.as_json
@options.instance_settings
def solve(
    source: str,
    method: str,
    formulation: str | None,
    seed: int,
    time_limit: float | None,
    gap: float | None,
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
    from ..heuristics.protocol.method import Method
    from ..instances import InputError, load
    from ..reports.plan_files import PLAN_SUFFIXES

    require_outputs(out, PLAN_SUFFIXES, source)
    instance = load(source, **settings)
    chosen = Method.of(method)
    flags = {"formulation": formulation, "gap": gap}
    if given := {key: value for key, value in flags.items() if value is not None}:
        if chosen.name != "exact":
            raise InputError(f"--{next(iter(given))} is for the exact method, not {chosen.label}")
        chosen = Method.of(chosen, **given)
    with output_to_stderr():
        result = heuristics.solve(
            instance, chosen, seed=seed, time_limit=time_limit, on_progress=solver_progress()
        )
    _deliver(result, out, as_json, {}, [])


@click.command("lowest-fec")
@options.instance
@_time_limit
@options.gap
@_plan_outputs
@options.as_json
@options.instance_settings
def lowest_fec(
    source: str,
    time_limit: float | None,
    gap: float | None,
    out: Sequence[Path],
    as_json: bool,
    **settings: Any,
) -> None:
    """Find the lowest worst-year FEC that the budget can buy.

    The instance's own FEC limit is ignored. The plan is the cheapest found that reaches that FEC.

    \b
    Example:
      gridmaint lowest-fec case1-h3-fec0.55-j10 --budget 5
    """
    from .. import formulation
    from ..instances import load
    from ..reports.plan_files import PLAN_SUFFIXES
    from ..reports.tables import percent

    require_outputs(out, PLAN_SUFFIXES, source)
    instance = load(source, **settings | _ANY_LIMIT)
    found = formulation.lowest_fec(instance, gap=gap, time_limit=time_limit)
    fields = {"lowest_fec": found.fec, "fec_status": found.status, "fec_bound": found.bound}
    facts = []
    if found.gap is not None:
        proof = f"{found.status}; none is below {found.bound:.7g}, a gap of {percent(found.gap)}"
        facts = [
            ("Lowest FEC", f"{found.fec:.7g} ({proof})"),
            ("", "The cheapest plan that reaches it:"),
        ]
    _deliver(found.result, out, as_json, fields, facts)


def _deliver(
    result: "Result",
    out: Sequence[Path],
    as_json: bool,
    fields: dict[str, Any],
    facts: list[tuple[str, str]],
) -> None:
    """Files first, in case the output is cut off. If one cannot be written, still print."""
    from ..reports.plan_files import write_plan

    try:
        for path in out:
            # Even JSON is not written over an earlier plan when there is none to take its place.
            if result.plan is None and (path.exists() or path.suffix.lower() != ".json"):
                say(f"{path} was not written, as there is no plan")
            else:
                write_plan(result, path)
                say(f"wrote {path}")
    finally:
        _print_result(result, as_json, fields, facts)
    sys.exit(int(result.plan is None))


def _print_result(
    result: "Result", as_json: bool, fields: dict[str, Any], facts: list[tuple[str, str]]
) -> None:
    from ..reports.plan_files import result_json
    from ..reports.plan_tables import PlanFigures, action_table, headline, year_table

    if as_json:
        print(result_json(fields | result.to_dict()), end="")
        if result.plan is None:
            say(f"{result.status}: {result.message or 'no plan was found in time'}")
        return
    print_facts([("Instance", result.instance.name), *facts, *headline(result)])
    if result.plan is not None:
        figures = PlanFigures(result.instance, result.plan)
        print_table(year_table(figures))
        print_table(action_table(figures))


@click.command()
@options.instance
@click.argument("result", type=PATH)
@options.as_json
@options.instance_settings
def check(source: str, result: Path, as_json: bool, **settings: Any) -> None:
    """Recompute a plan's cost, limits and bound, with no solver.

    RESULT is a plan as .json, .csv or .xlsx, edited or not.

    \b
    Example:
      gridmaint check case1-h3-fec0.55-j10 plan.xlsx
    """
    from .. import formulation
    from ..instances import load
    from ..reports.plan_tables import PlanFigures, check_facts, year_table

    instance = load(source, **settings)
    checked = formulation.check(instance, result)
    if as_json:
        print_json({key: finite(value) for key, value in checked.to_dict().items()})
    else:
        print_facts(check_facts(checked))
        if checked.plan is not None:
            print_table(year_table(PlanFigures(instance, checked.plan)))
    sys.exit(int(not checked.passed))


@click.command()
@options.instance
@option("--points", "N", int, "How many FEC limits to solve for.", default=11)
@option("--time-limit", "S", float, "Seconds for each point.", default=10)
@options.gap
@options.outputs("Write .html, .svg, .pdf, .png or .csv.")
@options.as_json
@options.instance_settings
def frontier(
    source: str,
    points: int,
    time_limit: float,
    gap: float | None,
    out: Sequence[Path],
    as_json: bool,
    **settings: Any,
) -> None:
    """Trace the least cost against the FEC limit.

    The instance's own FEC limit is ignored.

    \b
    Example:
      gridmaint frontier case1-h3-fec0.55-j10 --points 5 --out frontier.html
    """
    from .. import formulation
    from ..instances import load
    from ..reports.frontier_report import FRONTIER_SUFFIXES, frontier_table, write_frontier

    require_outputs(out, FRONTIER_SUFFIXES, source)
    instance = load(source, **settings | _ANY_LIMIT)
    with progress_bars() as update:
        curve = formulation.frontier(
            instance,
            points,
            gap=gap,
            time_limit=time_limit,
            on_progress=lambda done, total: update("points", done, total),
        )
    if as_json:
        print_json(
            [{key: finite(value) for key, value in row.items()} for row in curve.to_dict("records")]
        )
    else:
        print_table(frontier_table(curve))
    if curve.empty:
        say("no plan fits the budget, whatever the FEC limit")
        sys.exit(1)
    for path in out:
        write_frontier(curve, path, title=instance.name)
        say(f"wrote {path}")
