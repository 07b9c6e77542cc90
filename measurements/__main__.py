"""Print each part's figures as a Markdown table."""

import argparse
import tempfile
from pathlib import Path

from gridmaint.benchmarks.execution.environment import environment

from . import gate_rates, harness, heuristics_at_size, peers, scale, thesis
from .timing import Context, gridmaint

PARTS = {
    "thesis": thesis.measure,
    "scale": scale.measure,
    "peers": peers.measure,
    "heuristics": heuristics_at_size.measure,
    "harness": harness.measure,
    "gate": gate_rates.measure,
}

parser = argparse.ArgumentParser(prog="python -m measurements", description=__doc__)
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
parser.add_argument("--mux", type=Path, help="the mux tables; without them those rows are left out")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"unknown part: {', '.join(unknown)}")

print(environment())
with tempfile.TemporaryDirectory() as scratch:
    # Fill Numba's cache, so that no figure includes compilation.
    for method in ("exact", "bps", "bls", "agh", "lagrange"):
        gridmaint("solve", "medium-lumpy-n300-h5-l2", "--method", method)
    for name in arguments.parts or PARTS:
        for table in PARTS[name](Context(Path(scratch), arguments.mux)):
            print(f"\n### {table.title}\n\n{table.to_markdown()}", flush=True)
