"""A whole utility: twenty areas, each a copy of a real one with its own rates and customers."""

import json
from pathlib import Path

import numpy as np

from gridmaint.instances import Area, Instance, Tie, initial_dec, initial_fec, load, save
from gridmaint.reports.common.tables import Cell, Table, gap, number, text

from .timing import Context, gridmaint

AREAS = 20
FEC_ALLOWED, DEC_ALLOWED = 1.1, 1.08
"""Each area's limits as multiples of its present indices, which is how the original sets them."""
BUDGET_SHARE = 0.7
"""Of the most that the plan without a budget spends in a year."""


def measure(context: Context) -> list[Table]:
    if context.shared is None:
        return []
    original, path = context.shared / "data/mux-areas.json", context.scratch / "utility.json"
    save(utility(load(original), AREAS), path)
    rows: list[list[Cell]] = []

    def solve(name: str, source: Path, target: float, seconds: int, *flags: object) -> float:
        limits = "--gap", target, "--time-limit", seconds
        usage = gridmaint("solve", source, *limits, *flags, "--json")
        result = json.loads(usage.output)
        figures = map(
            number, (result["seconds"], usage.seconds, usage.megabytes), (".1f", ".1f", ".0f")
        )
        rows.append([text(name), gap(target), gap(result["gap"]), *figures])
        return float(max(result["spending"]))

    solve("mux by areas", original, 1e-4, 10)
    solve(f"{AREAS} areas, one job", path, 1e-4, 60, "--jobs", 1)
    budget = BUDGET_SHARE * solve(f"{AREAS} areas", path, 1e-4, 60)
    solve(f"{AREAS} areas under one budget", path, 1e-3, 120, "--budget", budget)
    headings = ["Network", "Gap asked", "Gap proved", "Solving (s)", "Process (s)", "Memory (MB)"]
    return [Table("utility", "A whole utility", headings, rows)]


def utility(original: Instance, areas: int) -> Instance:
    rng = np.random.default_rng(0)
    copies = [_copy(original, f"A{number}", rng) for number in range(1, areas + 1)]
    parts = "sections", "equipment", "ties", "areas"
    joined = {part: [row for copy in copies for row in getattr(copy, part)] for part in parts}
    return original.replace(name="utility", **joined)


def _copy(original: Instance, area: str, rng: np.random.Generator) -> Instance:
    overall = rng.uniform(0.7, 1.4)
    rates = {k.id: k.failure_rate * overall * rng.uniform(0.85, 1.15) for k in original.types}

    def own(name: str | None) -> str | None:
        return name and f"{area}-{name}"

    copy = original.replace(
        sections=[
            section._replace(
                id=own(section.id),
                parent=own(section.parent),
                customers=round(section.customers * rng.uniform(0.5, 1.5)),
                area=None if section.parent else area,
            )
            for section in original.sections
        ],
        equipment=[
            item._replace(id=own(item.id), section=own(item.section), failure_rate=rates[item.type])
            for item in original.equipment
        ],
        ties=[Tie(f"{area}-{tie.start}", own(tie.end)) for tie in original.ties],
        areas=[Area(area, fec_limit=1)],
    )
    limits = FEC_ALLOWED * initial_fec(copy), DEC_ALLOWED * (initial_dec(copy) or 0.0)
    return copy.replace(areas=[Area(area, *limits)])
