"""For tests that start workers, each of which takes a second or two."""

import textwrap
from functools import cache
from pathlib import Path

import pytest

from gridmaint.benchmarks import bench
from gridmaint.benchmarks.execution.jobs import Outcome
from gridmaint.benchmarks.references import shipped
from gridmaint.formulation import solve_exact
from gridmaint.instances import load

CASE = "case1-h3-fec0.55-j10"
GREEDY_GAP = pytest.approx(0.141, abs=0.001)
"""On CASE, where `agh` is within 1%."""


@cache
def reference_of(instance):
    result = solve_exact(instance)
    found = Outcome(result.status, plan=result.plan, cost=result.cost, bound=result.bound)
    return shipped.Reference.of(instance, found)


def ship(monkeypatch, *instances):
    """As if gridmaint came with these references, which saves a worker for each benchmark."""
    entries = [reference_of(load(instance)) for instance in instances]
    table = {entry.digest: entry for entry in entries}
    monkeypatch.setattr(shipped, "shipped", lambda: table)
    return table


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(textwrap.dedent(text))


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def bench_case(methods, **options):
    return bench(CASE, methods, **{"out": "out", "seeds": 1, "jobs": 1} | options)
