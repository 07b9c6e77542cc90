"""Which method is better, and how sure that is. The unit is the instance."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ...instances.model.arrays import Floats
from ..store.results import TIE, Results

SIGNIFICANCE = 0.05
_MOST_EXACT = 50
"""Up to this many differences, Wilcoxon's test is exact, as in SciPy."""
_PAIR_COLUMNS = ["method", "other", "wins", "ties", "losses", "leads", "p_value"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The ranks of a benchmark's methods, and the tests between them.

    Attributes
    ----------
    instances
        How many instances were compared.
    mean_ranks
        By method, its mean rank over the instances. The best rank is 1.
    friedman_p
        The p value of Friedman's test that all methods are alike. None with fewer than three
        methods or two instances.
    pairs
        A row per pair of `method` and `other`: the instances that `method` `wins`, `ties` and
        `losses`, whether it `leads` in signed ranks, the two-sided `p_value`, and `p_holm`, which
        is corrected for the number of pairs.
    """

    instances: int
    mean_ranks: pd.Series
    friedman_p: float | None
    pairs: pd.DataFrame


def compare(results: Results) -> Comparison:
    """Friedman's test over all methods, and Wilcoxon's for each pair with Holm's correction.

    A method's score on an instance is its mean gap over the seeds. If any of those runs is
    missing or has no plan, it loses to every method with all its plans, and ties with the rest.

    Parameters
    ----------
    results
        What `bench` or `load_results` returned.

    Returns
    -------
    Comparison
        The mean ranks and the tests.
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
        leads, p_value = signed_rank_test(difference)
        rows.append((results.methods[first], results.methods[second], *counts, leads, p_value))
    pairs = pd.DataFrame(rows, columns=_PAIR_COLUMNS)
    pairs["p_holm"] = holm(pairs["p_value"].to_numpy(dtype=float))
    ranks = pd.Series(stats.rankdata(table, axis=1).mean(axis=0), index=results.methods)
    return Comparison(instances, ranks, friedman, pairs)


def signed_rank_test(differences: Floats) -> tuple[bool, float]:
    """Wilcoxon's test without the zeros: whether negative differences prevail, and the p value.

    Exact even with tied ranks, for which SciPy would enumerate every choice of signs.
    """
    from scipy import stats

    differences = differences[differences != 0]
    # Equal differences must share a rank, whatever their last bits. Doubled, all ranks are whole.
    ranks = (2 * stats.rankdata(_merge_ties(np.abs(differences)[None])[0])).astype(int)
    below, above = ranks[differences < 0].sum(), ranks[differences > 0].sum()
    if len(ranks) > _MOST_EXACT:
        return bool(below > above), float(stats.wilcoxon(np.sign(differences) * ranks).pvalue)
    chance = np.ones(1)  # Of each sum of ranks, if every sign is a toss of a coin.
    for rank in ranks:
        chance = (np.pad(chance, (0, rank)) + np.pad(chance, (rank, 0))) / 2
    return bool(below > above), min(1.0, 2 * float(chance[: min(below, above) + 1].sum()))


def holm(p_values: Floats) -> Floats:
    """Correct p values so that the chance of any false alarm among them stays at their level."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _with_failures_last(scores: Floats) -> Floats:
    """Score a failure so high that it loses by more than any two real scores differ."""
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
