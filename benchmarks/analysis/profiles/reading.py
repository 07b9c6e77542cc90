"""Published results as one table of runs, whether a file has a row, a column or all its lines
for each solver."""

import math
import operator
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....instances import InputError
from ....instances.errors import listing, notify, suggestion
from ....instances.tables.numbers import decimal_marks, parse_number
from ....instances.tables.values import as_text
from . import caveats
from .columns import ColumnRole, Headings, roles_in
from .dolan_more import quoted, scores, succeeded
from .layouts import read_sheet
from .rows import Sheet
from .vocabulary import means_failure

SENTINEL = 1e20
"""Solvers write this, or more, for infinity."""
_CONDITION = re.compile(r"(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FOOTNOTED = re.compile(r"(.*\d) ?([*†‡]+|a)")


class Rules(NamedTuple):
    """Which rows count, and which of them are failures."""

    ok: Sequence[str] = ()
    """The statuses that are a success."""
    failures: Sequence[str] = ()
    """More words, or footnote marks, that stand for a failure."""
    cutoff: float | None = None
    """A value of this or more is a failure. By default, `SENTINEL`."""
    floor: float = 0.0
    """A value below this counts as this."""
    where: Sequence[str] = ()
    """Conditions on rows, such as ``setting=tight`` or ``n>=100``."""
    ignore: Sequence[str] = ()
    """Methods, or columns of a wide table, to leave out."""


def read_scores(paths: Sequence[Path], headings: Headings, rules: Rules) -> pd.DataFrame:
    """[instance, method]: the median value, infinite for a failure or a missing row."""
    sheets = [read_sheet(path, headings.instance) for path in paths]
    if (headings.status is None) != (not rules.ok) and not all(sheet.ok for sheet in sheets):
        raise InputError("give both the status column and its label for success, or neither")
    parts = [
        _runs(sheet, role, rules)
        for sheet, name in zip(sheets, _short_names(paths), strict=True)
        for role in roles_in(sheet, headings, sheet.solver or name, rules.ignore)
    ]
    runs = pd.concat(parts, ignore_index=True)
    try:
        runs = _selected(runs, rules, [name for sheet in sheets for name in sheet.header])
        if rules.ok:
            runs["failed"] = ~succeeded(runs["status"], list(rules.ok))
    except InputError as error:
        raise InputError(f"{', '.join(map(str, paths))}: {error}") from None
    # What a failed run has in place of a number does not matter.
    faults = runs[(runs["fault"] != "") & (~runs["failed"] | (runs["instance"] == ""))]
    if len(faults):
        raise InputError(listing(faults["fault"].unique().tolist()))
    runs["value"] = runs["value"].mask(runs["failed"], np.inf)
    caveats.about_runs(runs, SENTINEL if rules.cutoff is None else None)
    cutoff = SENTINEL if rules.cutoff is None else rules.cutoff
    runs["value"] = runs["value"].mask(runs["value"] >= cutoff, np.inf).clip(rules.floor)
    table = scores(runs, "instance", "method", "value", None, None)
    caveats.about_scores(table, runs)
    return table


def _short_names(paths: Sequence[Path]) -> list[str]:
    """The files' names or, where those are all one, their folders'."""
    for names in ([p.stem for p in paths], [p.resolve().parent.name for p in paths]):
        if len(set(names)) == len(names):
            return names
    return list(map(str, paths))


def _runs(sheet: Sheet, role: ColumnRole, rules: Rules) -> pd.DataFrame:
    """A row per run, with the file's other columns under `caveats.OWN` and their headings."""

    def texts(at: int) -> list[str]:
        return [as_text(row.cells[at]) for row in sheet.rows]

    def place(record: int, at: int) -> str:
        return f"{sheet.source}, row {sheet.rows[record].number}, column {sheet.header[at]!r}"

    values, causes = _values(sheet, role.value, rules.failures)
    faults = [cause and f"{place(n, role.value)}: {cause}" for n, cause in enumerate(causes)]
    if not role.method_columns and all(causes):
        column = f"{sheet.source}: column {sheet.header[role.value]!r} holds no results"
        faults = [f"{column}; --ignore it, or name it with --instance or --method"] * len(causes)
    for at in (role.instance, *role.method_columns[:1]):
        for record in np.flatnonzero(np.array(texts(at)) == "").tolist():
            faults[record] = f"{place(record, at)}: the cell is empty"
    labels = zip(*map(texts, role.method_columns), strict=True)
    runs = pd.DataFrame(
        {
            "instance": texts(role.instance),
            "method": list(map(" ".join, labels)) if role.method_columns else role.method,
            "status": None if role.status is None else texts(role.status),
            "value": np.where(values >= sheet.cutoff, np.inf, values.clip(sheet.floor)),
            "fault": faults,
            caveats.OWN + "file": sheet.source,
            **{caveats.OWN + sheet.header[at]: texts(at) for at in role.described_by},
        }
    )
    return runs.assign(failed=~runs["status"].isin(sheet.ok) if sheet.ok else False)


def _values(sheet: Sheet, at: int, failures: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """A column's numbers, infinite for a failure; and what is wrong with each cell, if anything."""
    cells, words = [row.cells[at] for row in sheet.rows], {word.lower() for word in failures}
    with_comma = {cell for cell in cells if isinstance(cell, str) and "," in cell}
    marks = decimal_marks(with_comma) or decimal_marks(c for c in cells if type(c) is str)
    if not marks and not with_comma and sheet.delimiter != ";":
        marks = {"."}
    mark, footnoted = marks.pop() if len(marks) == 1 else None, []

    def read(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell)
        note = _FOOTNOTED.fullmatch(cell)
        if cell.lower() in words or means_failure(cell) or (note and note[2] in words):
            return math.inf
        if note:
            footnoted.append((cell, note[2]))
        return parse_number(note[1] if note else cell, mark)

    values, causes = np.full(len(cells), np.inf), [""] * len(cells)
    for record, cell in enumerate(cells):
        try:
            values[record] = read(cell)
        except ValueError as error:
            causes[record] = str(error)
        if values[record] < 0:
            causes[record] = "ratios need values of 0 or more"
        if causes[record] and "ambiguous" not in causes[record]:
            causes[record] += f"; if it means a failure, give --failure={cell!r}"
    if footnoted:
        notify(
            f"{sheet.source}, column {sheet.header[at]!r}: values such as {footnoted[0][0]} are "
            f"read without their mark; if it means a failure, give --failure '{footnoted[0][1]}'"
        )
    return values, causes


def _selected(runs: pd.DataFrame, rules: Rules, headings: Sequence[str]) -> pd.DataFrame:
    """All conditions must hold, but of several values asked of one column any will do."""
    known = [*runs["method"].unique(), *headings]
    for name in rules.ignore:
        if name not in known:
            raise InputError(f"there is no method {name!r} to ignore{suggestion(name, known)}")
    keep, wanted = ~runs["method"].isin(rules.ignore), dict[str, pd.Series]()
    for condition in rules.where:
        column, relation, matches = _matching(runs, condition)
        if relation.startswith("="):
            wanted[column] = wanted.get(column, False) | matches
        else:
            keep &= matches
    for matches in wanted.values():
        keep &= matches
    if not keep.any():
        raise InputError("no row is left to compare")
    return runs[keep].copy()


def _matching(runs: pd.DataFrame, condition: str) -> tuple[str, str, pd.Series]:
    if not (parts := _CONDITION.fullmatch(condition.strip())):
        raise InputError(f"--where {condition!r}: write it as setting=tight or 'n>=100'")
    column, relation, text = parts.groups()
    own = caveats.own_columns(runs)
    if column not in (*own, "instance", "method"):
        raise InputError(f"there is no column {column!r}{suggestion(column, own)}")
    cells, number = runs[caveats.OWN + column if column in own else column], math.nan
    with suppress(ValueError):
        number = float(text)
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    if relation in _ORDERS:
        if math.isnan(number):
            raise InputError(f"--where {condition!r}: {text!r} is not a number")
        return column, relation, _ORDERS[relation](numbers, number)
    if not (equal := (cells == text) | (numbers == number)).any():
        raise InputError(f"no row has {text!r} under {column!r}; found: {quoted(cells.dropna())}")
    return column, relation, ~equal if relation == "!=" else equal
