"""Commands that plan one network."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import (
    AsJson,
    Budget,
    FecLimit,
    Gap,
    Horizon,
    Interest,
    Outputs,
    Source,
    require_outputs,
    settings,
)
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

TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="S", help="Stop after this many seconds. Default: 60, or none with --gap."
    ),
]
_ANY_LIMIT = 1.0
"""Stands in for the FEC limit, in the commands that choose their own."""


def solve(
    source: Source,
    method: Annotated[
        str,
        typer.Option(metavar="M", help="[label=]name[,parameter=value...]; see 'gridmaint list'."),
    ] = "exact",
    formulation: Annotated[
        str | None, typer.Option(metavar="F", help="For exact: lattice (default) or mccormick.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For a heuristic.")] = 0,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    out: Outputs = None,
    as_json: AsJson = False,
    horizon: Horizon = None,
    interest: Interest = None,
    fec_limit: FecLimit = None,
    budget: Budget = None,
) -> None:
    """Find the cheapest plan that meets the limits.

    Ctrl-C ends the search and gives the best plan so far.

    \b
    Example:
      gridmaint solve case1-h3-fec0.55-j10 --out plan.xlsx
    """
    from .. import heuristics
    from ..heuristics.method import Method
    from ..instances import InputError, load
    from ..reports.plan_files import PLAN_SUFFIXES

    require_outputs(out or [], PLAN_SUFFIXES, source)
    instance = load(source, **settings(horizon, interest, fec_limit, budget))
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
    _deliver(result, out or [], as_json, {}, [])


def lowest_fec(
    source: Source,
    budget: Budget = None,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    out: Outputs = None,
    as_json: AsJson = False,
    horizon: Horizon = None,
    interest: Interest = None,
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

    require_outputs(out or [], PLAN_SUFFIXES, source)
    instance = load(source, **settings(horizon, interest, _ANY_LIMIT, budget))
    found = formulation.lowest_fec(instance, gap=gap, time_limit=time_limit)
    fields = {"lowest_fec": found.fec, "fec_status": found.status, "fec_bound": found.bound}
    facts = []
    if found.gap is not None:
        proof = f"{found.status}; none is below {found.bound:.7g}, a gap of {percent(found.gap)}"
        facts = [
            ("Lowest FEC", f"{found.fec:.7g} ({proof})"),
            ("", "The cheapest plan that reaches it:"),
        ]
    _deliver(found.result, out or [], as_json, fields, facts)


def _deliver(
    result: "Result",
    out: list[Path],
    as_json: bool,
    fields: dict[str, Any],
    facts: list[tuple[str, str]],
) -> None:
    """Print before writing, so that a file that cannot be written does not lose the result."""
    from ..reports.plan_files import result_json, write_plan
    from ..reports.plan_tables import PlanFigures, action_table, headline, year_table

    if as_json:
        print(result_json(fields | result.to_dict()), end="")
        if result.plan is None:
            say(f"{result.status}: {result.message or 'no plan was found in time'}")
    else:
        print_facts([("Instance", result.instance.name), *facts, *headline(result)])
        if result.plan is not None:
            figures = PlanFigures(result.instance, result.plan)
            print_table(year_table(figures))
            print_table(action_table(figures))
    for path in out:
        # Even JSON is not written over an earlier plan when there is none to take its place.
        if result.plan is None and (path.exists() or path.suffix.lower() != ".json"):
            say(f"{path} was not written, as there is no plan")
        else:
            write_plan(result, path)
            say(f"wrote {path}")
    raise typer.Exit(int(result.plan is None))


def check(
    source: Source,
    result: Annotated[Path, typer.Argument(help="A plan as .json, .csv or .xlsx, edited or not.")],
    as_json: AsJson = False,
    horizon: Horizon = None,
    interest: Interest = None,
    fec_limit: FecLimit = None,
    budget: Budget = None,
) -> None:
    """Recompute a plan's cost, limits and bound, with no solver.

    \b
    Example:
      gridmaint check case1-h3-fec0.55-j10 plan.xlsx
    """
    from .. import formulation
    from ..instances import load
    from ..reports.plan_tables import PlanFigures, check_facts, year_table

    instance = load(source, **settings(horizon, interest, fec_limit, budget))
    checked = formulation.check(instance, result)
    if as_json:
        print_json({key: finite(value) for key, value in checked.to_dict().items()})
    else:
        print_facts(check_facts(checked))
        if checked.plan is not None:
            print_table(year_table(PlanFigures(instance, checked.plan)))
    raise typer.Exit(int(not checked.passed))


def frontier(
    source: Source,
    points: Annotated[
        int, typer.Option(metavar="N", help="How many FEC limits to solve for.")
    ] = 11,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each point.")] = 10.0,
    gap: Gap = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Write .html, .svg, .pdf, .png or .csv. May be repeated."
        ),
    ] = None,
    as_json: AsJson = False,
    horizon: Horizon = None,
    interest: Interest = None,
    fec_limit: Annotated[str | None, typer.Option(hidden=True)] = None,
    budget: Budget = None,
) -> None:
    """Trace the least cost against the FEC limit.

    \b
    Example:
      gridmaint frontier case1-h3-fec0.55-j10 --points 5 --out frontier.html
    """
    from .. import formulation
    from ..instances import load
    from ..reports.frontier_report import FRONTIER_SUFFIXES, frontier_table, write_frontier

    require_outputs(out or [], FRONTIER_SUFFIXES, source)
    instance = load(source, **settings(horizon, interest, _ANY_LIMIT, budget))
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
        raise typer.Exit(1)
    for path in out or []:
        write_frontier(curve, path, title=instance.name)
        say(f"wrote {path}")
