"""The exact method on real feeders, beside HiGHS and SCIP on the exported lattice model."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

from gridmaint.reports.common.tables import Cell, Table, gap, number, percent, text

from .peers import Ending, race
from .timing import Context, gridmaint

GAP = 1e-4
SECONDS = 10
PATIENCE = 30
"""A peer gets this many times our time, within `PEER_SECONDS`."""
PEER_SECONDS = 5, 40
SLOW_PEER_SECONDS = 2


def measure(context: Context) -> list[Table]:
    if not (cases := context.real_cases()):
        return []

    def export(case: Path) -> None:
        gridmaint("export", case, "--out", case.with_suffix(".mps"))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(export, cases))
    rows, gaps, ratios, unsound = [], [], [], 0
    for case, best_known in cases.items():
        flags = "--gap", GAP, "--time-limit", SECONDS, "--json"
        ours = json.loads(gridmaint("solve", case, *flags).output)
        limit = min(max(PATIENCE * ours["seconds"], PEER_SECONDS[0]), PEER_SECONDS[1])
        peers = race(case.with_suffix(".mps"), GAP, limit)
        case.with_suffix(".mps").unlink()
        # A peer that overran its limit is counted as if it had finished at the limit.
        better = min(limit, *(peer.seconds for peer in peers.values()))
        gaps.append(ours["gap"])
        unsound += ours["bound"] > best_known * (1 + 1e-8)
        if better > SLOW_PEER_SECONDS:
            ratios.append(better / ours["seconds"])
        own = gap(ours["gap"]), number(ours["seconds"], ".2f")
        change = number(100 * (ours["cost"] / best_known - 1), "+.3f")
        rows.append(
            [text(case.stem), *own, change, *(_cell(peer, limit) for peer in peers.values())]
        )
    summary = {
        f"Closed to {percent(GAP)} in {SECONDS} s": f"{sum(g <= GAP for g in gaps)} of {len(gaps)}",
        "Largest gap": percent(max(gaps)),
        "Bounds above the best known cost": str(unsound),
        f"Times faster than the better peer, on the {len(ratios)} cases that take it over "
        f"{SLOW_PEER_SECONDS} s (geometric mean)": f"at least {geometric_mean(ratios):.0f}",
    }
    headings = ["Case", "Gap", "Seconds", "Cost against best known (%)", "HiGHS", "SCIP"]
    return [
        Table("real", "Real feeders", headings, rows),
        Table(
            "real-summary",
            "In all",
            ["Figure", "Value"],
            [[*map(text, row)] for row in summary.items()],
        ),
    ]


def _cell(peer: Ending, limit: float) -> Cell:
    if peer.gap_left is None:
        return text(f"{peer.seconds:.1f} s")
    return text(f"{percent(peer.gap_left) if peer.gap_left < 1 else 'open'} at {limit:.0f} s")
