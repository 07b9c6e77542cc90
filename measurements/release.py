"""Work on instances of formats 1 and 2, in this tree and in the last release, taking turns."""

import shutil
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gridmaint.instances import generate, save
from gridmaint.reports.common.tables import Table, number, text

from .timing import Context, Usage, gridmaint, python

RELEASE = "4008ab7"
REPEATS = 2
_PROVE_ALL = """
from gridmaint.formulation import solve_exact
from gridmaint.instances import suite
assert all(solve_exact(instance).status == "optimal" for instance in suite("thesis"))
"""
_RUN_HEURISTICS = """
from gridmaint.heuristics import solve
from gridmaint.instances import suite
for method in ("greedy", "bps", "bls", "bsa", "agh", "grasp", "climb"):
    for instance in suite("thesis"):
        solve(instance, method)
"""
_SCENARIO = "case1-h3-fec0.55-j10"


def measure(context: Context) -> list[Table]:
    root, results = Path(__file__).resolve().parents[1], context.scratch / "release-results"
    (old := context.scratch / "old/gridmaint").mkdir(parents=True)
    archive = subprocess.check_output(["git", "-C", root, "archive", RELEASE])
    subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
    (context.scratch / "new").mkdir()
    (context.scratch / "new/gridmaint").symlink_to(root)

    def run(work: Callable[..., Usage], tree: str, *, first_use: bool = False) -> float:
        cache = context.scratch / f"kernels-{tree}"
        for folder in (results, cache)[: 1 + first_use]:
            shutil.rmtree(folder, ignore_errors=True)
        return work(PYTHONPATH=context.scratch / tree, NUMBA_CACHE_DIR=cache).seconds

    def solving(items: int, years: int) -> Callable[..., Usage]:
        return partial(
            gridmaint, "solve", *context.generated(items, years), "--gap", 1e-5, "--json"
        )

    areas = context.scratch / "areas.json"
    save(generate(100_000, family="areas", areas=20), areas)
    bench = partial(gridmaint, "bench", "thesis", "--out", results)
    first_uses: dict[str, Callable[..., Usage]] = {
        "First use: solve": partial(gridmaint, "solve", "medium-lumpy-n300-h5-l2"),
        "First use: solve --method bps": partial(gridmaint, "solve", _SCENARIO, "--method", "bps"),
    }
    later_uses: dict[str, Callable[..., Usage]] = {
        "--help": partial(gridmaint, "--help"),
        "import gridmaint": partial(python, "-c", "import gridmaint"),
        "solve, on a scenario of the thesis": partial(gridmaint, "solve", _SCENARIO),
        "bench thesis": bench,
        "Proving the 22 optima": partial(python, "-c", _PROVE_ALL),
        "Seven heuristics on the 22 scenarios": partial(python, "-c", _RUN_HEURISTICS),
        "1,000 items, 10 years, to 0.001%": solving(1000, 10),
        "100,000 items, 10 years, to 0.001%": solving(100_000, 10),
        "100,000 items in 20 areas, to 0.1%": partial(
            gridmaint, "solve", areas, "--gap", 1e-3, "--time-limit", 10, "--json"
        ),
    }
    rows = []
    for name, work in (first_uses | later_uses).items():
        first_use = name in first_uses
        # The least of several runs, the first of which may still have kernels to compile.
        turns = [
            [run(work, tree, first_use=first_use) for tree in ("old", "new")]
            for _ in range(1 if first_use else REPEATS)
        ]
        before, now = map(min, zip(*turns, strict=True))
        rows.append(
            [text(name), number(before, ".2f"), number(now, ".2f"), number(now / before, ".2f")]
        )
    return [
        Table(
            "release", f"Against {RELEASE}", ["Process", f"{RELEASE} (s)", "Now (s)", "Ratio"], rows
        )
    ]
