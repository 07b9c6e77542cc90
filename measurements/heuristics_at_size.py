"""Every heuristic on small and on large networks."""

from gridmaint.benchmarks import bench, summarise
from gridmaint.heuristics.protocol.catalog import BUILT_IN
from gridmaint.instances import generate
from gridmaint.reports.tables import Table, gap, number, text

from .timing import Context

TIME_LIMIT = 2.0


def measure(context: Context) -> list[Table]:
    methods, folder = [name for name in BUILT_IN if name != "exact"], context.scratch / "sizes"
    thesis, small = (
        summarise(bench(s, methods, out=folder, seeds=n)) for s, n in (("thesis", 5), ("small", 2))
    )
    network = generate(10_000, horizon=10)
    large = bench(network, methods, out=folder, seeds=3, time_limit=TIME_LIMIT, jobs=1).runs
    rows = [
        [
            text(method),
            *(gap(suite.at[method, "mean_gap"]) for suite in (thesis, small)),
            gap(runs["gap"].mean(skipna=False), against_bound=True),
            number(runs["seconds"].max(), ".2f"),
        ]
        for method, runs in large.groupby("method", sort=False)
    ]
    headings = [
        "Method",
        "thesis",
        "small",
        f"10,000 items in {TIME_LIMIT:g} s",
        "Longest there (s)",
    ]
    return [Table("heuristics", "Mean gaps of the heuristics", headings, rows)]
