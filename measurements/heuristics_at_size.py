"""How long the heuristics take on small networks, and how they keep a time limit on a large one."""

from gridmaint.benchmarks import bench
from gridmaint.heuristics.running.catalog import HEURISTICS
from gridmaint.instances import generate
from gridmaint.reports.common.tables import Table, gap, number, text

from .timing import Context

TIME_LIMIT = 2.0


def measure(context: Context) -> list[Table]:
    methods, folder = HEURISTICS, context.scratch / "sizes"
    small = bench("thesis", methods, out=folder, seeds=1, jobs=1).runs
    network = generate(10_000, horizon=10)
    large = bench(network, methods, out=folder, seeds=3, time_limit=TIME_LIMIT, jobs=1).runs
    rows = [
        [
            text(method),
            number(small["seconds"][small["method"] == method].max(), ".2f"),
            gap(runs["gap"].mean(skipna=False), against_bound=True),
            number(runs["seconds"].max(), ".2f"),
        ]
        for method, runs in large.groupby("method", sort=False)
    ]
    headings = [
        "Method",
        "Longest on thesis (s)",
        f"10,000 items in {TIME_LIMIT:g} s",
        "Longest there (s)",
    ]
    return [Table("heuristics", "The heuristics' times, and their gaps at size", headings, rows)]
