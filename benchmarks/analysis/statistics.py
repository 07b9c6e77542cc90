"""Gap statistics per method. Instances are the sample; seeds are repeats within one."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...instances.model.arrays import Floats
from ..store.results import TIE, Results

CONFIDENCE = 0.95
RESAMPLES = 2000
TIME_SHIFT = 1.0
"""Seconds added before taking the geometric mean, so that very short runs do not dominate it."""
TARGET_GAP = 0.01


def summarise(results: Results) -> pd.DataFrame:
    """Sum up each method's gaps and times.

    Parameters
    ----------
    results
        What `bench` or `load_results` returned.

    Returns
    -------
    pandas.DataFrame
        A row per method. Gaps are fractions, over the runs that found a plan. The columns are:

        - `runs` and `solved`: how many runs were asked for, and how many gave a plan;
        - `mean_gap`, with its 95% interval from `mean_gap_low` to `mean_gap_high`;
        - `median_gap`, `worst_gap` and `best_of_seeds_gap`;
        - `optimal_share`: the share of runs that reached the reference;
        - `mean_seconds`, `geometric_seconds` and `primal_integral`;
        - `against_bound`: whether some gaps are to a lower bound, and so only upper limits.
    """
    runs = results.runs.assign(
        integral=primal_integrals(results), optimal=results.runs["status"] == "optimal"
    )
    rows = {}
    for method in results.methods:
        own = runs[runs["method"] == method]
        by_instance = own.dropna(subset="gap").groupby("instance")["gap"]
        means = by_instance.mean()
        low, high = bootstrap_interval(means.to_numpy())
        seconds = own["seconds"][own["status"] != "failed"]
        planned = len(own) + (results.missing["method"] == method).sum()
        rows[method] = {
            "runs": planned,
            "solved": own["cost"].notna().sum(),
            "mean_gap": means.mean(),
            "mean_gap_low": low,
            "mean_gap_high": high,
            "median_gap": own["gap"].dropna().median(),
            "worst_gap": own["gap"].max(),
            "best_of_seeds_gap": by_instance.min().mean(),
            "optimal_share": own["optimal"].sum() / planned,
            "mean_seconds": seconds.mean(),
            "geometric_seconds": shifted_geometric_mean(seconds, TIME_SHIFT),
            "primal_integral": own["integral"].mean(),
            "against_bound": bool((own["reference_kind"] == "bound").any()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def bootstrap_interval(values: Floats) -> tuple[float, float]:
    """The percentile interval of the mean. Undefined for fewer than two values."""
    if len(values) < 2 or not np.isfinite(values).all():
        return np.nan, np.nan
    rng, ordered = np.random.default_rng(0), np.sort(values)
    means = [ordered[rng.integers(len(values), size=len(values))].mean() for _ in range(RESAMPLES)]
    low, high = np.quantile(means, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    """exp(mean(log(value + shift))) − shift."""
    values = np.asarray(values, dtype=float)
    if not len(values):
        return np.nan
    if shift:  # In this form, values far below the shift are not rounded away.
        return float(shift * np.expm1(np.log1p(values / shift).mean()))
    return float(np.exp(np.log(values).mean())) if values.all() else 0.0


def improvements(results: Results) -> pd.DataFrame:
    """Every improvement of every run: its row in `results.runs`, seconds, cost and reference."""
    row = np.repeat(np.arange(len(results.traces)), [len(trace) for trace in results.traces])
    seconds, cost = np.concatenate([np.zeros((0, 2)), *results.traces]).T
    reference = results.runs["reference"].to_numpy()[row]
    return pd.DataFrame({"row": row, "seconds": seconds, "cost": cost, "reference": reference})


def primal_integrals(results: Results) -> Floats:
    """Per run, Berthold's integral of (cost − reference) / cost, which is 1 until there is a plan.

    All runs on an instance are integrated up to the end of the longest of them, and a run keeps
    its last plan until then.
    """
    runs, steps = results.runs, improvements(results)
    longest = runs["seconds"].where(runs["status"] != "failed").groupby(runs["instance"])
    end = longest.transform("max").to_numpy()
    level = (1 - steps["reference"] / steps["cost"].where(steps["cost"] > 0)).clip(0).fillna(0)
    fall = level.groupby(steps["row"]).shift(fill_value=1.0) - level
    saved = fall * (end[steps["row"]] - steps["seconds"]).clip(0)
    integrals = end - np.bincount(steps["row"], saved, len(runs))
    return np.where(runs["reference"].isna(), np.nan, integrals)


def time_to_target(results: Results, target_gap: float = TARGET_GAP) -> pd.DataFrame:
    """Find when each run first came within a gap of its reference.

    Parameters
    ----------
    results
        What `bench` or `load_results` returned.
    target_gap
        The gap to reach, as a fraction.

    Returns
    -------
    pandas.DataFrame
        A row per run: `instance`, `method`, `seed` and `seconds`, which is infinite if the run
        never reached the target.
    """
    steps = improvements(results)
    reached = steps[steps["cost"] <= steps["reference"] * (1 + target_gap + TIE)]
    first = reached.groupby("row")["seconds"].min().reindex(results.runs.index, fill_value=np.inf)
    return results.runs[["instance", "method", "seed"]].assign(seconds=first)
