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

POOL, SEEDS, TRIALS = 40, 5, 400
Change = Callable[[Floats, np.random.Generator], Floats]
"""Turns the candidate's gaps, [instance, seed], into worse ones."""


def _everywhere(points: float) -> Change:
    return lambda gaps, rng: gaps + points / 100


def _on_one_instance(points: float) -> Change:
    return lambda gaps, rng: gaps + points / 100 * (rng.permutation(len(gaps)) == 0)[:, None]


def _on_a_quarter_of_runs(gaps: Floats, rng: np.random.Generator) -> Floats:
    return gaps + 0.02 * (rng.random(gaps.shape) < 0.25)


# For each: the change, whether the candidate's runs are drawn anew, and whether it names the same
# seeds. Drawn anew under the same seeds is what follows from using random numbers differently.
CASES: dict[str, tuple[Change, bool, bool]] = {
    "None": (_everywhere(0), False, True),
    "Other seeds": (_everywhere(0), True, False),
    "Same seeds, drawn from differently": (_everywhere(0), True, True),
    **{
        f"Other seeds, +{points} points on every run": (_everywhere(points), True, False)
        for points in (0.1, 0.2, 0.3, 0.5)
    },
    "Same seeds, +0.1 points on every run": (_everywhere(0.1), False, True),
    "Other seeds, +2 points on a quarter of the runs": (_on_a_quarter_of_runs, True, False),
    "Same seeds, +2 points on a quarter of the runs": (_on_a_quarter_of_runs, False, True),
    **{
        f"Other seeds, +{points} points on one instance": (_on_one_instance(points), True, False)
        for points in (2, 5)
    },
}


def measure(context: Context) -> list[Table]:
    runs = bench("thesis", DEFAULT_METHODS, out=context.scratch / "pool", seeds=POOL).runs
    pools = [runs["gap"][runs["method"] == m].to_numpy().reshape(-1, POOL) for m in DEFAULT_METHODS]
    rows = [
        [text(name), *(number(_alarm_rate(pool, *case), ".1%") for pool in pools)]
        for name, case in CASES.items()
    ]
    return [Table("gate", "How often the gate fails a change", ["Change", *DEFAULT_METHODS], rows)]


def _alarm_rate(pool: Floats, change: Change, anew: bool, same_seeds: bool) -> float:
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(TRIALS):
        # Whole seeds are drawn, as the same seed may be lucky on several instances.
        before, other = np.hsplit(pool[:, rng.permutation(POOL)[: 2 * SEEDS]].round(10), 2)
        after = list(change(other if anew else before, rng))
        found = examine(list(before), after, TOLERANCE, INSTANCE_TOLERANCE, same_seeds=same_seeds)
        alarms += bool(found.overall or found.instances.any())
    return alarms / TRIALS
