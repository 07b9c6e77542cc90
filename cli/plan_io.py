"""What the planning commands read before they solve, and what they hand over after."""

import sys
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import require_outputs
from .printing import print_facts, print_table, say, write_outputs

if TYPE_CHECKING:
    from ..formulation.appraisal.alternatives import Course
    from ..instances import Instance
    from ..reports.common.tables import Table
    from ..reports.plan.briefing import Briefing

_MOST_ROWS = 10
"""Of a table of areas or limits, so that the summary stays within two screens."""
_LINE_WIDTH = 100


def load_for_planning(
    source: str,
    out: Sequence[Path],
    suffixes: Sequence[str] = (),
    *,
    keep: Path | None,
    through: int | None,
    scale_area_limits: float | None,
    any_fec: bool = False,
    **settings: Any,
) -> "Instance":
    """The instance with the kept years committed. Outputs that cannot be written are refused.

    A command that chooses the network's FEC limit itself sets `any_fec`, and needs none given.
    """
    from ..formulation.appraisal.alternatives import stored_course
    from ..instances import InputError, load
    from ..instances.model.plans import keeping, years_through
    from ..reports.plan.files import PLAN_SUFFIXES
    from ..reports.plan.map import require_locations

    require_outputs(out, suffixes or PLAN_SUFFIXES, source, keep)
    if (keep is None) != (through is None):
        raise InputError("give --keep PLAN and --through YEAR together")
    stand_in: dict[str, Any] = {"fec_limit": 1.0} if any_fec else {}
    instance = load(source, **settings | stand_in)
    for path in out:
        if path.suffix.lower() == ".geojson":
            require_locations(instance, path)
    if scale_area_limits is None:
        _note_area_limits(instance, settings)
    else:
        instance = _with_scaled_areas(instance, scale_area_limits)
    if keep is None or through is None:
        return instance
    try:
        years = years_through(instance, through)
    except InputError as error:
        raise InputError(f"--{error}") from None
    plan = stored_course(instance, keep).plan
    try:
        return keeping(instance, plan, years)
    except InputError as error:
        raise InputError(f"{keep}: {error}") from None


def _note_area_limits(instance: "Instance", settings: dict[str, Any]) -> None:
    for index in ("fec", "dec"):
        limited = any(getattr(area, f"{index}_limit") is not None for area in instance.areas)
        if limited and settings[f"{index}_limit"] is not None:
            say(
                f"note: --{index}-limit is for the whole network. The areas' own "
                f"{index.upper()} limits still hold; --scale-area-limits changes them."
            )


def _with_scaled_areas(instance: "Instance", factor: float) -> "Instance":
    import numpy as np

    from ..instances import InputError

    def scaled(limit: Any) -> Any:
        return None if limit is None else np.multiply(limit, factor).tolist()

    if not 0 < factor < np.inf:
        raise InputError(f"--scale-area-limits must be a number above 0, not {factor:g}")
    areas = [
        area._replace(fec_limit=scaled(area.fec_limit), dec_limit=scaled(area.dec_limit))
        for area in instance.areas
    ]
    if all(area.fec_limit is None and area.dec_limit is None for area in areas):
        raise InputError(f"--scale-area-limits: no area of {instance.name!r} has a limit")
    return instance.replace(areas=areas)


def read_versus(instance: "Instance", versus: Sequence[str], out: Sequence[Path]) -> list["Course"]:
    from ..formulation.appraisal.alternatives import read_course

    courses = [read_course(instance, source) for source in versus]
    require_outputs(out, (), *(course.name for course in courses if course.from_file))
    return courses


def deliver(briefing: "Briefing", out: Sequence[Path], as_json: bool, *, passed: bool) -> None:
    """Write the files, print the result and exit.

    Files come first, in case the output is cut off. If one cannot be written, it still prints.
    """
    from ..reports.plan.files import result_json, write_briefing

    writable, result = [], briefing.result
    for path in out:
        # Even JSON is not written over an earlier plan when there is none to take its place.
        if briefing.plan is None and (path.exists() or path.suffix.lower() != ".json"):
            say(f"{path} was not written, as there is no plan")
        else:
            writable.append(path)
    try:
        write_outputs(writable, partial(write_briefing, briefing))
    finally:
        if as_json:
            print(result_json(briefing.fields(with_plan=result is not None)), end="")
            if result and not passed:
                say(f"{result.status}: {result.message or 'no plan was found in time'}")
        else:
            _print_summary(briefing)
    sys.exit(int(not passed))


def _print_summary(briefing: "Briefing") -> None:
    from ..reports.plan.tables import action_table, year_table
    from ..reports.plan.versus import versus_table

    facts = [("Instance", briefing.instance.name), *briefing.facts]
    warnings = [("Warning", warning) for warning in briefing.warnings]
    if briefing.plan is None:
        print_facts(facts + warnings)
        return
    figures, standings = briefing.figures, briefing.standings
    print_facts(facts + standings.facts() + warnings)
    years, areas = year_table(figures), standings.area_table()
    if standings.limits and not areas.rows:
        years = replace(years, note=f"{years.note}\n{standings.meaning}")
    print_table(years)
    print_table(_most_pressing(areas, "areas"))
    for table in (standings.miss_table(), standings.risk_table(), standings.lowered_table()):
        print_table(_most_pressing(table, "limits"))
    print_table(action_table(figures))
    if not figures.is_work.any():
        print(f"\n{textwrap.fill(' '.join(briefing.opening()), _LINE_WIDTH)}")
    if briefing.versus:
        print_table(versus_table(figures, briefing.others))
        for name, verdict in briefing.verdicts():
            print(f"\n{textwrap.fill(f'Compared with {name}. {verdict}', _LINE_WIDTH)}")


def _most_pressing(table: "Table", rows_are: str) -> "Table":
    if len(table.rows) <= _MOST_ROWS:
        return table
    title = (
        f"{table.title}: the {_MOST_ROWS} most pressing of {len(table.rows)} {rows_are} "
        "(the workbook, the report and --json have them all)"
    )
    return replace(table, title=title, rows=table.rows[:_MOST_ROWS])
