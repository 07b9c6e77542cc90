"""Performance profiles (Dolan and Moré, 2002), from any table of results."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..instances import InputError
from ..instances.arrays import Floats
from ..instances.errors import listing, suggestion
from ..instances.tables.grids import WORKBOOK_SUFFIXES, Workbook, read_csv
from ..instances.tables.table import Table
from ..instances.tables.vocabulary import Layout, keyword
from .results import TIE

Profile = dict[str, Floats]
"""Per method, the steps of its curve: rows of (tau, share of instances within that ratio)."""
_FAILURES = ("inf", "+inf", "infinity", "nan")


def profile(
    table: pd.DataFrame,
    instance: str = "instance",
    method: str = "method",
    value: str = "cost",
    *,
    status: str | None = None,
    ok: object = None,
) -> Profile:
    """The share of instances on which each method is within a factor tau of the best.

    Lower values are better. A run fails if its value is empty or infinite, or its `status` is
    not `ok` (one label or a list). Several rows for one instance and method count as their
    median. An instance counts in the denominator even if every method failed on it.
    """
    return curves(scores(table, instance, method, value, status, ok))


def scores(
    table: pd.DataFrame, instance: str, method: str, value: str, status: str | None, ok: object
) -> pd.DataFrame:
    """[instance, method]: infinite for a failure or a missing row."""
    for column in filter(None, (instance, method, value, status)):
        if column not in table:
            raise InputError(f"there is no column {column!r}{suggestion(column, map(str, table))}")
    if (status is None) != (ok is None):
        raise InputError("give both the status column and its label for success, or neither")
    if table.empty or table[instance].isna().any() or table[method].isna().any():
        raise InputError("the table needs rows, each with its instance and its method")
    values = table[value].astype(float).fillna(np.inf)
    if status is not None:
        values = values.where(succeeded(table[status], ok), np.inf)
    if (values < 0).any():
        raise InputError(
            f"column {value!r} holds {values.min():g}; ratios need values of 0 or more"
        )
    # A median of infinities comes out as NaN.
    medians = values.groupby([table[instance], table[method].astype(str)]).median()
    return medians.unstack().fillna(np.inf)


def succeeded(statuses: pd.Series, ok: object) -> pd.Series:
    labels = list(ok) if isinstance(ok, list | tuple | set) else [ok]
    if not (matches := statuses.isin(labels)).any():
        found = ", ".join(sorted({repr(status) for status in statuses})[:12])
        raise InputError(f"no row has the status {' or '.join(map(repr, labels))}; found: {found}")
    return matches


def curves(scores: pd.DataFrame) -> Profile:
    values = scores.to_numpy()
    # A zero lies below the resolution of the measurement, and has no ratio to anything.
    smallest = values.min(where=values > 0, initial=np.inf)
    values = np.where(values == 0, smallest / 2 if smallest < np.inf else 1.0, values)
    best = values.min(axis=1, keepdims=True)
    ratios = values / np.where(np.isfinite(best), best, 1.0)
    ratios[ratios <= 1 + TIE] = 1.0
    found = {}
    for name, column in zip(scores.columns, ratios.T, strict=True):
        taus = np.append(1.0, np.sort(column[np.isfinite(column)]))
        last_of_step = np.append(np.diff(taus) > 1e-14 * taus[1:], True)
        found[name] = np.column_stack([taus, np.arange(len(taus)) / len(column)])[last_of_step]
    return found


def read_scores(
    path: Path, instance: str, method: str, value: str, status: str | None, ok: list[str] | None
) -> pd.DataFrame:
    """`scores` of a CSV file or of a workbook's first sheet."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        book = Workbook(path)
        grid = book.sheet(book.names[0])
    else:
        grid = read_csv(path)
    names = tuple(filter(None, (instance, method, value, status)))
    if len(set(names)) < len(names):
        raise InputError("the instance, method, value and status columns must all differ")
    table = Table(grid, Layout((), {name: (name, keyword(name)) for name in names}, names))
    frame = pd.DataFrame({name: table.texts(name) for name in names if name != value})
    frame[value] = np.array(table.numbers(value, optional=True), dtype=float)
    try:
        counts = succeeded(frame[status], ok) if status and ok and len(frame) else None
        for record, cell in enumerate(table.cells(value)):
            # What a failed run has in place of a number does not matter.
            if str(cell).lower() in _FAILURES or (counts is not None and not counts.iat[record]):
                table.problems.pop((record, value), None)
                frame.at[record, value] = np.inf
        for record in np.flatnonzero(frame[value] < 0).tolist():
            table.complain(record, value, "ratios need values of 0 or more")
        for name in (instance, method):
            for record in np.flatnonzero(frame[name] == "").tolist():
                table.complain(record, name, "the cell is empty")
        if not table.problems:
            return scores(frame, instance, method, value, status, ok)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    raise InputError(listing(table.messages()))
