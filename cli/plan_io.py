"""What the planning commands read before they solve, and what they hand over after."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import require_outputs
from .printing import print_facts, print_table, say, write_outputs

if TYPE_CHECKING:
    from ..formulation import Result
    from ..formulation.judging.multipliers import Multipliers
    from ..instances import Instance
    from ..instances.model.arrays import Plan

Facts = list[tuple[str, str]]
_MOST_AREAS = 25
"""As many as leave the summary within two screens."""


def load_for_planning(
    source: str,
    out: Sequence[Path],
    suffixes: Sequence[str] = (),
    *,
    keep: Path | None,
    through: int | None,
    **settings: Any,
) -> "Instance":
    """The instance with the kept years committed. Outputs that cannot be written are refused."""
    from ..instances import InputError, load
    from ..instances.files.plan_files import read_plan
    from ..instances.model.plans import keeping
    from ..reports.plan.files import PLAN_SUFFIXES
    from ..reports.plan.map import require_locations

    require_outputs(out, suffixes or PLAN_SUFFIXES, source, keep)
    if (keep is None) != (through is None):
        raise InputError("give --keep PLAN and --through YEAR together")
    instance = load(source, **settings)
    for path in out:
        if path.suffix.lower() == ".geojson":
            require_locations(instance, path)
    if keep is None or through is None:
        return instance
    if not 0 <= through <= instance.horizon:
        raise InputError(f"--through must be a year up to {instance.horizon}, not {through}")
    if (plan := read_plan(instance, keep).plan) is None:
        raise InputError(f"{keep}: it holds no plan to keep")
    try:
        return keeping(instance, plan, through)
    except InputError as error:
        raise InputError(f"{keep}: {error}") from None


def as_it_was_solved(instance: "Instance", path: Path) -> "Instance":
    """Commits the years that the result at `path` kept, if that gives the digest it states."""
    from ..instances import InputError
    from ..instances.disk import read_json
    from ..instances.files.plan_files import read_plan
    from ..instances.model.plans import keeping
    from ..reports.plan.files import KEPT_KEY

    # `check` reports whatever is wrong with the file.
    with suppress(InputError):
        fields = read_json(path) if path.suffix.lower() == ".json" else None
        if isinstance(fields, dict) and KEPT_KEY in fields:
            stored = read_plan(instance, path)
            if stored.plan is not None and stored.digest != instance.digest:
                kept = keeping(instance, stored.plan, fields[KEPT_KEY])
                return kept if kept.digest == stored.digest else instance
    return instance


def deliver(
    result: "Result", out: Sequence[Path], as_json: bool, fields: dict[str, Any], facts: Facts
) -> None:
    """Write the files, print the result and exit.

    Files come first, in case the output is cut off. If one cannot be written, it still prints.
    """
    from ..reports.plan.facts import headline
    from ..reports.plan.files import result_fields, result_json, write_plan

    writable = []
    for path in out:
        # Even JSON is not written over an earlier plan when there is none to take its place.
        if result.plan is None and (path.exists() or path.suffix.lower() != ".json"):
            say(f"{path} was not written, as there is no plan")
        else:
            writable.append(path)
    try:
        write_outputs(writable, partial(write_plan, result))
    finally:
        if as_json:
            print(result_json(fields | result_fields(result)), end="")
            if result.plan is None:
                say(f"{result.status}: {result.message or 'no plan was found in time'}")
        else:
            facts = [("Instance", result.instance.name), *facts, *headline(result)]
            print_plan(facts, result.instance, result.plan, result.multipliers)
    sys.exit(int(result.plan is None))


def print_plan(
    facts: Facts, instance: "Instance", plan: "Plan | None", prices: "Multipliers | None" = None
) -> None:
    from ..reports.plan.limit_tables import Standings
    from ..reports.plan.tables import PlanFigures, action_table, year_table

    if plan is None:
        print_facts(facts)
        return
    figures = PlanFigures(instance, plan)
    standings = Standings(figures, prices)
    print_facts(facts + standings.facts())
    years, areas = year_table(figures), standings.area_table()
    if len(areas.rows) > _MOST_AREAS:
        title = f"The {_MOST_AREAS} most pressing of {len(areas.rows)} areas"
        note = f"{areas.note}\nThe workbook, the report and --json have them all."
        areas = replace(areas, title=title, rows=areas.rows[:_MOST_AREAS], note=note)
    if not areas.rows:
        years = replace(years, note=f"{years.note}\n{standings.meaning}")
    for table in (years, areas, action_table(figures)):
        print_table(table)
