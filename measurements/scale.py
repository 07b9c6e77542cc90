"""The exact method on large networks."""

import json

from gridmaint.reports.common.tables import Table, gap, number, text

from .timing import Context, gridmaint, median


def measure(context: Context) -> list[Table]:
    cases = {name: (source, 1e-4) for name, source in context.mux_cases().items()}
    shapes = [(1000, 10, 2), (10_000, 10, 2), (100_000, 10, 2), (10_000, 10, 3), (100_000, 20, 2)]
    for items, years, levels in shapes:
        name = f"{items:,} items, {years} years, {levels} levels"
        cases[name] = context.generated(items, years, levels), 1e-5
    rows, figures = [], []
    for name, (source, target) in cases.items():
        usage = median(gridmaint, "solve", *source, "--gap", target, "--json")
        result = json.loads(usage.output)
        figures.append((result["seconds"], usage.seconds, usage.megabytes))
        shown = map(number, figures[-1], (".2f", ".1f", ".0f"))
        rows.append([text(name), gap(target), gap(result["gap"]), *shown])
    growth = [
        [text(name), *(number(b / a, ".1f") for a, b in zip(*figures[at : at + 2], strict=True))]
        for at, name in ((-5, "1,000 to 10,000 items"), (-4, "10,000 to 100,000 items"))
    ]
    headings = ["Network", "Gap asked", "Gap proved", "Solving (s)", "Process (s)", "Memory (MB)"]
    return [
        Table("scale", "The exact method at scale", headings, rows),
        Table(
            "growth", "Ten times the items", ["From", "Solving ×", "Process ×", "Memory ×"], growth
        ),
    ]
