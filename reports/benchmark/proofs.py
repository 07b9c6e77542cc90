"""What a report says of runs that prove things: their own bounds, and their time to a proof.

These bounds are the methods' own claims. They are shown, but no gap is ever measured against one.
"""

import numpy as np
import pandas as pd

from ...benchmarks import Results
from ...benchmarks.analysis.statistics import proves_things
from ..common.tables import Cell, Table, gap, number, text
from .tables import share_of

_NOTE = (
    "A run has a proof once its own bound meets its own cost. One that was stopped earlier has "
    "none, however good its plan. Gaps and nodes are means where known. The time is the median, "
    "in which a run without a proof counts as endless."
)


def proving_runs(results: Results) -> pd.DataFrame:
    """All runs of the methods that prove things, with an infinite time where there is no proof."""
    runs = results.runs[proves_things(results)]
    own_gap = (1 - runs["bound"] / runs["cost"].where(runs["cost"] > 0)).clip(lower=0)
    return runs.assign(
        own_gap=own_gap.mask(runs["proved"] & runs["cost"].notna(), 0.0),
        nodes=runs["nodes"].astype(float),
        seconds_to_proof=runs["seconds_to_proof"].fillna(np.inf),
    )


def proof_tables(results: Results) -> list[Table]:
    """One table by method, and one by instance and method. Both are empty if nothing proves."""
    runs = proving_runs(results)
    summary = [[text(method), *_cells(own)] for method, own in runs.groupby("method", sort=False)]
    by_instance = [
        [*map(text, key), number(own["cost"].mean()), number(own["bound"].mean()), *_cells(own)]
        for key, own in runs.groupby(["instance", "method"], sort=False)
    ]
    keys = ["Instance", "Method", "Cost", "Own bound"]
    headings = ["Proved", "With a bound", "Own gap", "Root gap", "Nodes", "Seconds to proof"]
    return [
        Table("proofs", "Proofs", ["Method", *headings], summary, _NOTE),
        Table("proofs-by-instance", "Proofs by instance", [*keys, *headings], by_instance),
    ]


def _cells(runs: pd.DataFrame) -> list[Cell]:
    lacking = Cell("too few proofs" if runs["proved"].any() else "no proof", None, "bad")
    seconds = float(np.median(runs["seconds_to_proof"]))
    return [
        share_of(runs["proved"].sum(), len(runs)),
        share_of((runs["bound"].notna() | runs["proved"]).sum(), len(runs)),
        gap(runs["own_gap"].mean()),
        gap(runs["root_gap"].mean()),
        number(runs["nodes"].mean(), ",.0f"),
        number(seconds, ".3f") if seconds < np.inf else lacking,
    ]
