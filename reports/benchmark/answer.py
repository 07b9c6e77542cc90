"""The opening of a benchmark report: which method is best, by how much, and how sure that is."""

import math
from typing import NamedTuple

import pandas as pd

from ...benchmarks import Comparison, Results
from ...benchmarks.analysis.comparison import SIGNIFICANCE
from ...benchmarks.analysis.statistics import CONFIDENCE, bootstrap_interval
from ...benchmarks.store.results import TIE
from ...instances.wording import counted
from ..common.tables import p_equals, percent


class Answer(NamedTuple):
    headline: str
    details: list[str]
    warnings: list[str]


def answer(results: Results, summary: pd.DataFrame, comparison: Comparison) -> Answer:
    """Methods are ranked by how many plans they found, and then by mean gap."""
    ranked = summary.dropna(subset="mean_gap").sort_values(
        ["solved", "mean_gap"], ascending=[False, True]
    )
    warnings = _warnings(results)
    if ranked.empty:
        return Answer("No run could be scored.", [], warnings)
    name, best = ranked.index[0], ranked.iloc[0]
    figure = f"a mean gap of {'at most ' * bool(best['against_bound'])}{percent(best['mean_gap'])}"
    details = []
    if not math.isnan(best["mean_gap_low"]):
        low, high = percent(best["mean_gap_low"]), percent(best["mean_gap_high"])
        details.append(f"Its {CONFIDENCE:.0%} interval is {low} to {high}.")
    if len(ranked) == 1:
        return Answer(f"{name} has {figure}.", details, warnings)

    rival, second = ranked.index[1], ranked.iloc[1]
    margin = second["mean_gap"] - best["mean_gap"]
    if best["solved"] > second["solved"]:
        details.append(
            f"It found a plan in {best['solved']} runs. {rival} did in {second['solved']}, with a "
            f"mean gap of {percent(second['mean_gap'])} on those."
        )
    elif not margin > TIE:
        return Answer(f"{name} and {rival} tie, with {figure}.", details, warnings)
    else:
        details.append(f"It leads {rival} by {_margin(results, name, rival, margin)}.")
    pairs = comparison.pairs
    own = pairs[(pairs["method"] == name) | (pairs["other"] == name)]
    beaten = (own["p_holm"] < SIGNIFICANCE) & (own["leads"] == (own["method"] == name))
    test = f"Wilcoxon–Holm over {counted(comparison.instances, 'instance')}"
    if beaten.all():
        worst = p_equals(own["p_holm"].max())
        details.append(
            f"It is significantly better than every other method ({test}, largest p {worst})."
        )
        return Answer(f"{name} is best, with {figure}.", details, warnings)
    level = own[~beaten]
    others = ", ".join(level["other"].where(level["method"] == name, level["method"]))
    details.append(f"Its lead over {others} is not significant at {SIGNIFICANCE:.0%} ({test}).")
    return Answer(f"{name} leads, with {figure}, but that could be chance.", details, warnings)


def _margin(results: Results, name: str, rival: str, margin: float) -> str:
    means = results.runs.groupby(["instance", "method"])["gap"].mean().unstack()
    low, high = bootstrap_interval((means[rival] - means[name]).dropna().to_numpy())
    interval = (
        ""
        if math.isnan(low)
        else f" ({CONFIDENCE:.0%} interval {100 * low:.3g} to {100 * high:.3g})"
    )
    return f"{100 * margin:.3g} percentage points{interval}"


def _warnings(results: Results) -> list[str]:
    runs = results.runs
    counts = {
        "have not been made yet": len(results.missing),
        "failed": (runs["status"] == "failed").sum(),
        "found no plan": runs["status"].isin(["unknown", "infeasible"]).sum(),
        "have no reference to be scored against": (runs["cost"].notna() & runs["gap"].isna()).sum(),
        "were stopped by the time limit, so their quality depends on the machine": (
            (runs["timed"] & ~runs["overran"]).sum()
        ),
        "ran over their time limit, and so had more time than they should": runs["overran"].sum(),
    }
    total = len(runs) + len(results.missing)
    return [f"{number:,} of {total:,} runs {what}." for what, number in counts.items() if number]
