"""Warnings about tables whose profile may not mean what it seems to."""

import numpy as np
import pandas as pd

from ....instances.errors import notify
from ....instances.tables.vocabulary import keyword
from .dolan_more import quoted
from .vocabulary import REPETITION, STATUS

OWN = "column:"
"""Sets a file's own headings apart from ours."""
_PAIR = ["instance", "method"]
_OUR_SUCCESSES = ("optimal", "feasible")
_FEWEST_AT_A_LIMIT = 3


def own_columns(runs: pd.DataFrame) -> list[str]:
    return [column.removeprefix(OWN) for column in runs if column.startswith(OWN)]


def about_runs(runs: pd.DataFrame, default_cutoff: float | None) -> None:
    _pooled_rows(runs)
    counted = runs[np.isfinite(runs["value"])]
    _unread_statuses(counted[counted["status"].isna()])
    if default_cutoff is not None:
        _values_at_a_limit(counted, default_cutoff)


def about_scores(scores: pd.DataFrame, runs: pd.DataFrame) -> None:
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


def _pooled_rows(runs: pd.DataFrame) -> None:
    """Seeds are meant to be pooled. Settings are not, and look just the same."""
    pairs = runs.groupby(_PAIR)
    if (most := pairs.size().max()) == 1:
        return
    varying = [c for c in own_columns(runs) if pairs[OWN + c].nunique().max() > 1]
    seeds = [c for c in varying if keyword(c) in REPETITION]
    keys = _PAIR + [OWN + c for c in seeds]
    pooled = f"up to {most} rows for one instance and method are pooled as their median"
    if not runs.duplicated(keys).any():
        notify(f"{pooled}, over the column {seeds[0]!r}")
    elif others := [c for c in varying if c not in seeds]:
        # A setting parts the rows with few labels, and a measurement with many.
        column = min(
            others, key=lambda c: runs[OWN + c].nunique() + runs.duplicated([*keys, OWN + c]).sum()
        )
        labels = runs[OWN + column].dropna()
        notify(
            f"{pooled}, as seeds are, but the column {column!r} tells them apart "
            f"({quoted(labels)}). "
            f"Choose with --where '{column}={labels.iloc[0]}', or add it with --method"
        )
    else:
        notify(f"{pooled}; no other column tells them apart")


def _unread_statuses(counted: pd.DataFrame) -> None:
    for column in own_columns(counted):
        labels = counted[OWN + column].dropna()
        if keyword(column) in STATUS and labels.nunique() > 1:
            if labels.isin(_OUR_SUCCESSES).all():
                continue
            notify(
                f"runs count as successes whatever their {column!r} ({quoted(labels)}); to tell "
                f"failures, give --status '{column}' and --ok"
            )


def _values_at_a_limit(counted: pd.DataFrame, cutoff: float) -> None:
    values = counted["value"]
    if sentinels := (values >= cutoff).sum():
        notify(f"values of {cutoff:g} or more count as failures: {sentinels}; see --cutoff")
    largest = values[values < cutoff].max()
    at_it = counted["instance"][values == largest].nunique()
    if at_it >= _FEWEST_AT_A_LIMIT and largest > values.min():
        notify(
            f"the largest value, {largest:g}, occurs on {at_it} instances; if it is a time limit "
            f"or stands for a failure, give --cutoff {largest:g}"
        )
