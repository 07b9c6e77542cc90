"""Writing a result in the form that its file name asks for."""

import json
from pathlib import Path
from typing import Any

from ...formulation import Result
from ...instances import InputError
from ...instances.disk import PathLike, write_text
from ...instances.tables.sheets import SHEET_ROWS, Rows, write_csv, write_workbook
from .limit_tables import Standings
from .map import write_geojson
from .tables import PlanFigures, action_table, kept_years, work_list, year_table

PLAN_SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".geojson")
KEPT_KEY = "kept_through"


def write_plan(result: Result, path: PathLike) -> None:
    """Write a result in the form that the file's suffix names.

    The file appears whole or not at all.

    Parameters
    ----------
    result
        What `solve` returned.
    path
        Ends in ``.json`` for the whole result, ``.csv`` for the work list, ``.xlsx`` for the work
        list with its summaries, ``.html`` for a report or ``.geojson`` for a map. `check` reads
        the first three back.

    Raises
    ------
    InputError
        If the suffix is none of these, the file cannot be written, a map has no item with a
        location, or the result has no plan and the file is not JSON.

    Examples
    --------
    >>> import gridmaint
    >>> instance = gridmaint.load("case1-h3-fec0.55-j10")
    >>> gridmaint.write_plan(gridmaint.solve(instance), "plan.csv")
    >>> gridmaint.check(instance, "plan.csv").passed
    True
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in PLAN_SUFFIXES:
        raise InputError(f"{path}: a plan is written as {', '.join(PLAN_SUFFIXES)}")
    if suffix == ".json":
        write_text(path, result_json(result_fields(result)))
        return
    if result.plan is None:
        raise InputError(f"{path}: there is no plan to write; the status is {result.status}")
    figures = PlanFigures(result.instance, result.plan)
    if suffix == ".csv":
        write_csv(path, work_list(figures), for_spreadsheets=True)
    elif suffix == ".xlsx":
        write_workbook(path, _sheets(result, figures))
    elif suffix == ".geojson":
        write_geojson(figures, path)
    else:
        from .report import write_plan_report

        write_plan_report(result, figures, path)


def result_fields(result: Result, *, with_plan: bool = True) -> dict[str, Any]:
    """The result as JSON holds it, with the years that were kept: its bound depends on them."""
    kept = kept_years(result.instance)
    return result.to_dict(with_plan=with_plan) | ({KEPT_KEY: kept} if kept else {})


def result_json(fields: dict[str, Any]) -> str:
    """One item of the plan on each line, so that it can be read and edited."""
    dump = json.JSONEncoder(allow_nan=False).encode
    texts = {key: dump(value) for key, value in fields.items() if key != "plan"}
    lines = [f"    {dump(name)}: {dump(levels)}" for name, levels in (fields["plan"] or {}).items()]
    texts["plan"] = "{\n" + ",\n".join(lines) + "\n  }" if lines else "null"
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in texts.items()) + "\n}\n"


def _sheets(result: Result, figures: PlanFigures) -> dict[str, Rows]:
    (header, *work), room = work_list(figures), SHEET_ROWS - 1
    sheets: dict[str, Rows] = {}
    for number, start in enumerate(range(0, len(work) or 1, room), start=1):
        sheets["work" if number == 1 else f"work {number}"] = [header, *work[start : start + room]]
    facts = result_fields(result, with_plan=False).items()
    about = [
        (key, value) for key, value in facts if isinstance(value, str | int | float) and value != ""
    ]
    standings = Standings(figures, result.multipliers)
    sheets["years"] = year_table(figures).values()
    if result.instance.areas:
        sheets["areas"] = standings.area_rows()
    return sheets | {
        "limits": standings.limit_table().values(),
        "actions": action_table(figures).values(),
        "about": [("key", "value"), *about],
    }
