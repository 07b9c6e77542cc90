"""The exact method where it is slowest: near the least budget, and on many small areas."""

import gzip
from pathlib import Path

from gridmaint.formulation import solve_exact
from gridmaint.instances import load
from gridmaint.reports.common.tables import Table, gap, number, percent, text

from .timing import Context

SECONDS = 30
TARGETS = {
    "small-areas": 1e-3,
    "small-areas-short": 1e-3,
    "least-budget-h10": 5e-3,
    "least-budget-h20": 1e-3,
    "taxonomy-r5": 2e-4,
    "bauru": 1e-4,
}


def measure(context: Context) -> list[Table]:
    if context.shared is None:
        return []
    rows = []
    for name, target in TARGETS.items():
        path = _unzipped(context.shared / f"real/hard/{name}.json.gz", context.scratch)
        result = solve_exact(load(path), gap=target, time_limit=SECONDS)
        first_plan = result.trace[0][0] if result.trace else None
        times = number(first_plan, ".1f"), number(result.seconds_to_proof, ".1f")
        rows.append([*map(text, (name, percent(target), result.status)), gap(result.gap), *times])
    headings = ["Case", "Gap asked", "Status", "Gap proved", "First plan (s)", "Proof (s)"]
    return [Table("hard", f"Hard cases, in at most {SECONDS} s", headings, rows)]


def _unzipped(archive: Path, folder: Path) -> Path:
    (path := folder / archive.stem).write_bytes(gzip.decompress(archive.read_bytes()))
    return path
