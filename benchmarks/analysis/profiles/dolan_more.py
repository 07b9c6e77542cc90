"""Performance profiles (Dolan and Moré, 2002), from any table of results."""

import numpy as np
import pandas as pd

from ....instances import InputError
from ....instances.errors import notify, suggestion
from ....instances.model.arrays import Floats
from ....instances.wording import abridged
from ...store.results import TIE

Profile = dict[str, Floats]
"""Per method, the steps of its curve: rows of (tau, share of instances within that ratio)."""
_MOST_LABELS = 12
"""A message lists this many statuses, which is more than solvers usually have."""
_SAME_RATIO = 1e-14
"""Ratios that differ by less, relatively, differ by rounding and share a step of the curve."""


def profile(
    table: pd.DataFrame,
    instance: str = "instance",
    method: str = "method",
    value: str = "cost",
    *,
    status: str | None = None,
    ok: object = None,
) -> Profile:
    """Find the share of instances on which each method is within a factor tau of the best.

    This is the performance profile of Dolan and Moré. An instance counts in the denominator even
    if every method failed on it.

    Parameters
    ----------
    table
        A row per run. Several rows for one instance and method count as their median, and a
        missing row as a failure.
    instance, method
        The columns that name each run's instance and method.
    value
        The column to compare. Lower is better, and an empty or infinite value is a failure.
    status
        A column that tells successes from failures. It needs `ok`.
    ok
        The status of a success: one label, or a list of them.

    Returns
    -------
    dict of str to numpy.ndarray
        For each method, the steps of its curve as rows of (tau, share), starting at tau = 1.

    Raises
    ------
    InputError
        If a column is missing, a value is negative, or no row has the status `ok`.

    Examples
    --------
    >>> import pandas as pd
    >>> from gridmaint.benchmarks import profile
    >>> runs = [("p", "a", 1.0), ("p", "b", 3.0), ("q", "a", 4.0), ("q", "b", 2.0)]
    >>> profile(pd.DataFrame(runs, columns=["instance", "method", "cost"]))["a"].tolist()
    [[1.0, 0.5], [2.0, 1.0]]
    """
    return curves(scores(table, instance, method, value, status, ok))


def scores(
    table: pd.DataFrame, instance: str, method: str, value: str, status: str | None, ok: object
) -> pd.DataFrame:
    """The median value as [instance, method], infinite for a failure or a missing row."""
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
    """Which rows have a status in `ok`. A label that no row has may be misspelt, so it is named."""
    labels = list(ok) if isinstance(ok, list | tuple | set) else [ok]
    matches = statuses.isin(labels)
    if unused := [label for label in labels if not statuses.isin([label]).any()]:
        cause = f"no row has the status {' or '.join(map(repr, unused))}; found: {quoted(statuses)}"
        if not matches.any():
            raise InputError(cause)
        notify(cause)
    return matches


def quoted(labels: pd.Series) -> str:
    """The distinct values of a column, quoted for a message."""
    return abridged(sorted(map(repr, labels.unique().tolist())), most=_MOST_LABELS)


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
        last_of_step = np.append(np.diff(taus) > _SAME_RATIO * taus[1:], True)
        found[name] = np.column_stack([taus, np.arange(len(taus)) / len(column)])[last_of_step]
    return found
