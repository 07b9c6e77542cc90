"""The tables of a benchmark report."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...benchmarks import Comparison, Results
from ...benchmarks.analysis.comparison import SIGNIFICANCE
from ...benchmarks.analysis.statistics import CONFIDENCE, TIME_SHIFT
from ...benchmarks.running.proving import Proof
from ..common.tables import NOTHING, Cell, Table, count, gap, number, p_equals, p_value, text


def reference_note(results: Results) -> str:
    kinds = results.instances["reference_kind"].value_counts()
    optima, bounds = kinds.get("optimum", 0), kinds.get("bound", 0)
    note = "Gaps are to the proven optimum." if optima else ""
    if bounds:
        where = (
            f"{bounds} of {len(results.instances)} instances, and to the proven optimum on {optima}"
        )
        note = f"Gaps are to a lower bound{f' on {where}' if optima else ''}. "
        note += "Those marked ≤ are upper limits: the true gap may be smaller."
    if lacking := len(results.instances) - optima - bounds:
        note += f" No reference on {lacking} of {len(results.instances)} instances."
    return note.strip()


def _reference_kind(results: Results) -> Cell:
    return text(
        " and ".join(sorted(results.instances["reference_kind"].dropna().unique())) or NOTHING
    )


def gap_table(results: Results, summary: pd.DataFrame) -> Table:
    rows = []
    for method, row in summary.iterrows():
        keys = "mean_gap", "median_gap", "worst_gap", "best_of_seeds_gap"
        gaps = [gap(row[key], against_bound=row["against_bound"]) for key in keys]
        style = "bad" * (row["solved"] < row["runs"])
        solved = Cell(f"{row['solved']}/{row['runs']}", row["solved"], style)
        optimal = number(row["optimal_share"], ".0%")
        if row["against_bound"]:
            optimal = optimal._replace(text=f"≥ {optimal.text}")
        seconds = number(row["mean_seconds"], ".3f")
        rows.append([text(method), solved, *gaps, optimal, seconds, _reference_kind(results)])
    headings = ["Method", "Plans", "Mean gap", "Median", "Worst", "Best of seeds", "Optimal"]
    return Table("gaps", "Gaps", [*headings, "Seconds", "Reference"], rows, reference_note(results))


def detail_table(results: Results, summary: pd.DataFrame, comparison: Comparison) -> Table:
    rows = [
        [
            text(method),
            *(
                gap(row[key], against_bound=row["against_bound"])
                for key in ("mean_gap_low", "mean_gap_high")
            ),
            number(comparison.mean_ranks[method], ".2f"),
            number(row["geometric_seconds"], ".3f"),
            number(row["primal_integral"], ".3g"),
            _reference_kind(results),
        ]
        for method, row in summary.iterrows()
    ]
    note = (
        f"The {CONFIDENCE:.0%} interval of the mean gap comes from resampling instances. Seconds "
        f"are a geometric mean shifted by {TIME_SHIFT:g} s. The primal integral is the area under "
        "(cost − reference) / cost over time: lower means good plans sooner."
    )
    headings = [
        "Method",
        "Mean gap from",
        "to",
        "Mean rank",
        "Seconds",
        "Primal integral",
        "Reference",
    ]
    return Table("statistics", "Intervals, ranks and speed", headings, rows, note)


def pair_table(comparison: Comparison) -> Table:
    rows = []
    for pair in comparison.pairs.itertuples():
        better = pair.method if pair.leads else pair.other
        rows.append(
            [
                text(pair.method),
                text(pair.other),
                *map(count, (pair.wins, pair.ties, pair.losses)),
                number(pair.p_value, p_value),
                number(pair.p_holm, p_value),
                text(better if pair.p_holm < SIGNIFICANCE else NOTHING),
            ]
        )
    note = (
        "Wins, ties and losses count instances, by mean gap over the seeds. p is from Wilcoxon's "
        f"signed-rank test; a method is called better if it is below {SIGNIFICANCE} after "
        "Holm's correction."
    )
    if comparison.friedman_p is not None:
        note += f" Friedman's test that all methods are alike: p {p_equals(comparison.friedman_p)}."
    headings = ["Method", "Against", "Wins", "Ties", "Losses", "p", "p (Holm)", "Better"]
    return Table("pairwise", "Pairwise tests", headings, rows, note)


def parameter_table(results: Results) -> Table:
    """A row for each parameter, so that a grid's variants stand side by side."""
    methods = results.study["methods"]
    names = dict.fromkeys(name for method in methods for name in method["parameters"])
    rows = [
        [text(name), *(_parameter(method["parameters"], name) for method in methods)]
        for name in names
    ]
    return Table("parameters", "Parameters", ["Parameter", *results.methods], rows)


def _parameter(parameters: dict[str, Any], name: str) -> Cell:
    return text(parameters[name]) if name in parameters else Cell(NOTHING)


def counter_table(results: Results) -> Table:
    """Empty unless a run counted something, or there is a step budget."""
    runs = results.runs[results.runs["status"] != "failed"]
    columns = {c: c.removeprefix("counter_") for c in runs if c.startswith("counter_")}
    if results.study.get("steps"):
        columns = {"steps": "calls of should_stop", **columns}
    by_method = runs[list(columns)].astype(float).groupby(runs["method"])
    # A run that never counted what the method's other runs did has counted 0.
    means = by_method.sum(min_count=1).div(by_method.size(), axis=0).reindex(results.methods)
    rows = [
        [text(name), *(number(mean, ",.6g") for mean in means[column])]
        for column, name in columns.items()
    ]
    return Table("counters", "Counters", ["Counter", *results.methods], rows, "Means per run.")


def instance_table(results: Results) -> Table:
    gaps = results.runs.groupby(["instance", "method"])["gap"]
    means, plans = gaps.mean().to_dict(), gaps.count().to_dict()
    rows = []
    for name, instance in results.instances.iterrows():
        kind = instance["reference_kind"]
        row = [text(name), count(instance["items"]), count(instance["horizon"])]
        row += [number(instance["reference"]), text(NOTHING if pd.isna(kind) else kind)]
        for method in results.methods:
            cell = gap(means.get((name, method)), against_bound=kind == "bound")
            if plans.get((name, method), 0) < len(results.study["seeds"]):
                cell = cell._replace(text=f"{cell.text} *", style="bad")
            row.append(cell)
        rows.append(row)
    note = f"Mean gap over the seeds; * where some runs have none. {reference_note(results)}"
    headings = ["Instance", "Items", "Years", "Reference", "Kind", *results.methods]
    return Table("instances", "By instance", headings, rows, note)


def failure_table(results: Results) -> Table:
    runs = results.runs[results.runs["gap"].isna()]
    unscored = "no reference: " + runs["instance"].map(results.instances["reference_note"]).astype(
        str
    )
    runs = runs.assign(message=runs["message"].mask(runs["cost"].notna(), unscored))
    unmade = results.missing.assign(
        status="missing", message="not run yet; the same command resumes"
    )
    grouped = pd.concat([runs, unmade]).groupby(
        ["method", "instance", "status", "message"], sort=False
    )
    rows = [
        [
            text(method),
            text(name),
            text(", ".join(map(str, seeds))),
            text(status),
            text(cause, "prose"),
        ]
        for (method, name, status, cause), seeds in grouped["seed"]
    ]
    return Table("failures", "Failures", ["Method", "Instance", "Seeds", "Status", "Cause"], rows)


def proof_table(proofs: Sequence[Proof]) -> Table:
    """Beside the shipped references, if the proofs were held against them."""
    rows = []
    for proof in proofs:
        outcome, found = proof.outcome, proof.reference
        row = [text(proof.instance.name), text(outcome.status), number(outcome.cost)]
        row += [number(outcome.bound), gap(found.gap if found else None)]
        row += [number(outcome.seconds, ".1f")]
        if proof.stored:
            verdict = "confirmed" if proof.confirms else "not reached; allow more time"
            row += [number(proof.stored.bound), text(verdict)]
        rows.append(row)
    headings = ["Instance", "Status", "Cost", "Bound", "Gap", "Seconds", "Shipped bound", "Verdict"]
    return Table("references", "References", headings[: len(rows[0])], rows)
