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
from ....instances.tables.numbers import decimal_marks
from ....instances.tables.values import as_text, read_number
from ....instances.tables.vocabulary import keyword
from .columns import ColumnRole, Headings, roles_in
from .dolan_more import quoted, scores, succeeded
from .layouts import Sheet, read_sheet
from .vocabulary import REPETITION, STATUS, means_failure

SENTINEL = 1e20
"""Solvers write this, or more, for infinity."""
_OWN = "column:"
"""The prefix that sets a file's own headings apart from the columns that we add."""
_PAIR = ["instance", "method"]
_OUR_SUCCESSES = ("optimal", "feasible")
_FEWEST_AT_A_LIMIT = 3
"""A largest value that recurs on this many instances looks like a time limit. Two may be chance."""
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
    """The median value as [instance, method], infinite for a failure or a missing row.

    Warns wherever the profile of these tables may not mean what it seems to.
    """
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
    _warn_of_pooled_rows(runs)
    counted = runs[np.isfinite(runs["value"])]
    _warn_of_unread_statuses(counted[counted["status"].isna()])
    _warn_of_recorded_runs(counted)
    if rules.cutoff is None:
        _warn_of_values_at_a_limit(counted)
    cutoff = SENTINEL if rules.cutoff is None else rules.cutoff
    runs["value"] = runs["value"].mask(runs["value"] >= cutoff, np.inf).clip(rules.floor)
    table = scores(runs, "instance", "method", "value", None, None)
    _warn_of_scores(table, runs)
    return table


def _short_names(paths: Sequence[Path]) -> list[str]:
    """A distinct name for each file: its stem, or else its folder's name, or else its path."""
    for names in ([p.stem for p in paths], [p.resolve().parent.name for p in paths]):
        if len(set(names)) == len(names):
            return names
    return list(map(str, paths))


def _runs(sheet: Sheet, role: ColumnRole, rules: Rules) -> pd.DataFrame:
    """A row per run, with the file's other columns under `_OWN` and their headings."""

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
            _OWN + "file": sheet.source,
            **{_OWN + sheet.header[at]: texts(at) for at in role.described_by},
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
    footnoted = []

    def read(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell)
        note = _FOOTNOTED.fullmatch(cell)
        if cell.lower() in words or means_failure(cell) or (note and note[2] in words):
            return math.inf
        if note:
            footnoted.append((cell, note[2]))
        return read_number(note[1] if note else cell, marks, None)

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
    own = _own_columns(runs)
    if column not in (*own, "instance", "method"):
        raise InputError(f"there is no column {column!r}{suggestion(column, own)}")
    cells, number = runs[_OWN + column if column in own else column], math.nan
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


def _own_columns(runs: pd.DataFrame) -> list[str]:
    return [column.removeprefix(_OWN) for column in runs if column.startswith(_OWN)]


def _warn_of_scores(scores: pd.DataFrame, runs: pd.DataFrame) -> None:
    positive = scores.where(np.isfinite(scores) & (scores > 0))
    if beaten := ((scores == 0).any(axis=1) & positive.notna().any(axis=1)).sum():
        notify(
            f"on {beaten} of {len(scores)} instances the best value is 0, which has no ratio to "
            f"the others; it counts as {positive.min().min() / 2:g}, half the smallest positive "
            "value. Give --floor, the least value that can be measured, to decide that yourself"
        )
    absent = len(scores) - runs.groupby("method")["instance"].nunique()
    if len(absent := absent[absent > 0]):
        counts = ", ".join(f"{method} {count}" for method, count in absent.items())
        notify(f"instances for which a method has no row count as its failures: {counts}")


def _warn_of_pooled_rows(runs: pd.DataFrame) -> None:
    """Rows of one instance and method may be seeds, which should be pooled, or other settings."""
    pairs = runs.groupby(_PAIR)
    if (most := pairs.size().max()) == 1:
        return
    varying = [c for c in _own_columns(runs) if pairs[_OWN + c].nunique().max() > 1]
    seeds = [c for c in varying if keyword(c) in REPETITION]
    keys = _PAIR + [_OWN + c for c in seeds]
    pooled = f"up to {most} rows for one instance and method are pooled as their median"
    if not runs.duplicated(keys).any():
        notify(f"{pooled}, over the column {seeds[0]!r}")
    elif others := [c for c in varying if c not in seeds]:
        # A setting parts the rows with few labels, and a measurement with many.
        column = min(
            others,
            key=lambda c: runs[_OWN + c].nunique() + runs.duplicated([*keys, _OWN + c]).sum(),
        )
        labels = runs[_OWN + column].dropna()
        notify(
            f"{pooled}, as seeds are, but the column {column!r} tells them apart "
            f"({quoted(labels)}). "
            f"Choose with --where '{column}={labels.iloc[0]}', or add it with --method"
        )
    else:
        notify(f"{pooled}; no other column tells them apart")


def _warn_of_unread_statuses(counted: pd.DataFrame) -> None:
    for column in _own_columns(counted):
        labels = counted[_OWN + column].dropna()
        if keyword(column) in STATUS and labels.nunique() > 1:
            if labels.isin(_OUR_SUCCESSES).all():
                continue
            notify(
                f"runs count as successes whatever their {column!r} ({quoted(labels)}); to tell "
                f"failures, give --status '{column}' and --ok"
            )


def _warn_of_recorded_runs(counted: pd.DataFrame) -> None:
    """Our own runs.csv marks the runs that were made elsewhere."""
    for column, mark, what in (
        ("recorded", "true", "were timed on another machine"),
        ("verified", "false", "have unverified costs"),
    ):
        if _OWN + column in counted:
            marked = counted["method"][counted[_OWN + column].str.lower() == mark]
            if len(marked):
                notify(f"runs of {quoted(marked)} {what}; the column {column!r} says which")


def _warn_of_values_at_a_limit(counted: pd.DataFrame) -> None:
    values = counted["value"]
    if sentinels := (values >= SENTINEL).sum():
        notify(f"values of {SENTINEL:g} or more count as failures: {sentinels}; see --cutoff")
    largest = values[values < SENTINEL].max()
    at_it = counted["instance"][values == largest].nunique()
    if at_it >= _FEWEST_AT_A_LIMIT and largest > values.min():
        notify(
            f"the largest value, {largest:g}, occurs on {at_it} instances; if it is a time limit "
            f"or stands for a failure, give --cutoff {largest:g}"
        )
