"""How often the gate errs, by resampling a pool of real runs on the thesis suite."""

from collections.abc import Callable

import numpy as np

from gridmaint.benchmarks import bench
from gridmaint.benchmarks.gating import INSTANCE_TOLERANCE, TOLERANCE
from gridmaint.benchmarks.regression import examine
from gridmaint.benchmarks.study import DEFAULT_METHODS
from gridmaint.instances.arrays import Floats
from gridmaint.reports.tables import Table, number, text

from .timing import Context

POOL, SEEDS, TRIALS = 40, 5, 300
Change = Callable[[Floats, np.random.Generator], Floats]
"""Turns the candidate's gaps, [instance, seed], into worse ones."""


def _everywhere(points: float) -> Change:
    return lambda gaps, rng: gaps + points / 100


def _on_one_instance(points: float) -> Change:
    return lambda gaps, rng: gaps + points / 100 * (rng.permutation(len(gaps)) == 0)[:, None]


def _on_a_quarter_of_runs(gaps: Floats, rng: np.random.Generator) -> Floats:
    return gaps + 0.02 * (rng.random(gaps.shape) < 0.25)


CHANGES: dict[str, Change] = {
    "None: other seeds only": _everywhere(0),
    **{f"+{points} points on every run": _everywhere(points) for points in (0.1, 0.2, 0.3, 0.5)},
    "+0.5 points on average: +2 on a quarter of the runs": _on_a_quarter_of_runs,
    **{f"+{points} points on one instance": _on_one_instance(points) for points in (2, 5)},
}


def measure(context: Context) -> list[Table]:
    runs = bench("thesis", DEFAULT_METHODS, out=context.scratch / "pool", seeds=POOL).runs
    pools = [runs["gap"][runs["method"] == m].to_numpy().reshape(-1, POOL) for m in DEFAULT_METHODS]
    rows = [
        [text(name), *(number(_alarm_rate(pool, change), ".1%") for pool in pools)]
        for name, change in CHANGES.items()
    ]
    return [Table("gate", "How often the gate fails a change", ["Change", *DEFAULT_METHODS], rows)]


def _alarm_rate(pool: Floats, change: Change) -> float:
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(TRIALS):
        # Whole seeds are drawn, as the same seed may be lucky on several instances.
        drawn = pool[:, rng.permutation(POOL)[: 2 * SEEDS]].round(10)
        before, after = drawn[:, :SEEDS], change(drawn[:, SEEDS:], rng)
        found = examine(list(before), list(after), TOLERANCE, INSTANCE_TOLERANCE)
        alarms += bool(found.overall or found.instances.any())
    return alarms / TRIALS
