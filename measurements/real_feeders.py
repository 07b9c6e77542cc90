"""The exact method on real feeders, beside HiGHS and SCIP on the lattice model."""

from statistics import geometric_mean

from gridmaint.formulation import solve_exact
from gridmaint.instances import load
from gridmaint.reports.common.tables import Cell, Table, gap, number, percent, text

from .peers import Ending, race, write_lattice_model
from .timing import Context

GAP = 1e-4
SECONDS = 10
PATIENCE = 30
"""A peer gets this many times our time on one thread, within `PEER_SECONDS`."""
PEER_SECONDS = 3, 10
SLOW_PEER_SECONDS = 2


def measure(context: Context) -> list[Table]:
    if not (cases := context.real_cases()):
        return []
    rows, results, ratios, unsound = [], [], [], 0
    for case, best_known in cases.items():
        instance, model = load(case), context.scratch / "model.mps"
        ours, alone = (solve_exact(instance, gap=GAP, time_limit=SECONDS, jobs=n) for n in (2, 1))
        limit = min(max(PATIENCE * alone.seconds, PEER_SECONDS[0]), PEER_SECONDS[1])
        write_lattice_model(instance, model)
        peers = race(model, GAP, limit)
        # A solver that was stopped is counted as if it had finished then.
        better = min(limit, *(peer.seconds for peer in peers.values()))
        assert ours.cost is not None, case
        assert ours.bound is not None
        results.append(ours)
        unsound += ours.bound > best_known * (1 + 1e-8)
        if better > SLOW_PEER_SECONDS:
            ratios.append(better / alone.seconds)
        own = gap(ours.gap), number(ours.seconds, ".2f"), number(alone.seconds, ".2f")
        change = number(100 * (ours.cost / best_known - 1), "+.3f")
        rows.append(
            [text(case.stem), *own, change, *(_cell(peer, limit) for peer in peers.values())]
        )
    gaps, speed_up = [result.gap or 0.0 for result in results], geometric_mean(ratios)
    summary = {
        f"Closed to {percent(GAP)} in {SECONDS} s": f"{sum(g <= GAP for g in gaps)} of {len(gaps)}",
        "Seconds in all, on two threads": f"{sum(result.seconds for result in results):.1f}",
        "Largest gap": percent(max(gaps)),
        "Bounds above the best known cost": str(unsound),
        f"Times faster than the better peer on one thread each, on the {len(ratios)} cases that "
        f"take it over {SLOW_PEER_SECONDS} s (geometric mean)": f"at least {speed_up:.0f}",
    }
    headings = [
        "Case",
        "Gap",
        "Two threads (s)",
        "One (s)",
        "Against best known (%)",
        "HiGHS",
        "SCIP",
    ]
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
