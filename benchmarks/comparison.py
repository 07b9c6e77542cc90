"""Which method is better, and how sure that is. The unit is the instance."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..instances.arrays import Floats
from .results import TIE, Results

SIGNIFICANCE = 0.05
_PAIR_COLUMNS = ["method", "other", "wins", "ties", "losses", "leads", "p_value", "p_holm"]


@dataclass(frozen=True, eq=False)
class Comparison:
    instances: int
    mean_ranks: pd.Series
    friedman_p: float | None
    """None with fewer than three methods or two instances."""
    pairs: pd.DataFrame
    """Per pair: wins, ties and losses of `method`; whether it `leads` in signed ranks; and the
    two-sided Wilcoxon test."""


def compare(results: Results) -> Comparison:
    """Friedman's test over all methods, and Wilcoxon's for each pair with Holm's correction.

    A method's score on an instance is its mean gap over the seeds. If any of those runs is
    missing or has no plan, it loses to every method with all its plans, and ties with the rest.
    """
    from scipy import stats

    gaps = results.runs.groupby(["instance", "method"])["gap"]
    whole = gaps.count() == len(results.study["seeds"])
    scores = (
        gaps.mean().where(whole).unstack().reindex(results.instances.index, columns=results.methods)
    )
    table = _merge_ties(_with_failures_last(scores.to_numpy(dtype=float)))
    instances, methods = table.shape

    friedman = None
    if methods >= 3 and instances >= 2:
        differ = np.ptp(table, axis=1).any()
        friedman = float(stats.friedmanchisquare(*table.T).pvalue) if differ else 1.0
    rows = []
    for first, second in combinations(range(methods), 2):
        difference = table[:, first] - table[:, second]
        counts = (difference < 0).sum(), (difference == 0).sum(), (difference > 0).sum()
        # Equal differences must share a rank, whatever their last bits.
        sizes = _merge_ties(np.abs(difference[difference != 0])[None])[0]
        signed = np.sign(difference[difference != 0]) * sizes
        p_value = float(stats.wilcoxon(signed).pvalue) if len(signed) > 1 else 1.0
        leads = (np.sign(signed) * stats.rankdata(sizes)).sum() < 0
        rows.append((results.methods[first], results.methods[second], *counts, leads, p_value))
    pairs = pd.DataFrame(rows, columns=_PAIR_COLUMNS[:-1])
    pairs["p_holm"] = holm(pairs["p_value"].to_numpy(dtype=float))
    ranks = pd.Series(stats.rankdata(table, axis=1).mean(axis=0), index=results.methods)
    return Comparison(instances, ranks, friedman, pairs)


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _with_failures_last(scores: Floats) -> Floats:
    finite = np.isfinite(scores)
    return np.where(finite, scores, 1 + 3 * scores.max(where=finite, initial=0.0))


def _merge_ties(table: Floats) -> Floats:
    """In each row, give values that are within rounding of one another the lowest of them."""
    order = np.argsort(table, axis=1)
    ordered = np.take_along_axis(table, order, axis=1)
    starts = np.diff(ordered, axis=1, prepend=-np.inf) > TIE
    merged = np.empty_like(table)
    lowest = np.maximum.accumulate(np.where(starts, ordered, -np.inf), axis=1)
    np.put_along_axis(merged, order, lowest, axis=1)
    return merged
