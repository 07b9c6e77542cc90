"""The runs that a gate compares, and the small file that keeps them under version control."""

import json
from pathlib import Path
from typing import Annotated, NamedTuple

import pandas as pd

from ...instances import InputError
from ...instances.disk import PathLike, read_json, require_format, write_text
from ...instances.errors import dotted
from ..store.results import Results, load_results

FORMAT = 1


class Sample(NamedTuple):
    """One side of the gate, whether it was read from a results folder or a baseline file."""

    instances: pd.DataFrame
    """By name: digest and reference."""
    runs: pd.DataFrame
    """instance, method, seed, status, cost, stopped_by, timed and message."""
    missing: pd.DataFrame
    """The instance, method and seed of runs that were asked for and not made."""
    steps: int | None
    """The budget of each run, if it had one."""


def sample_of(source: PathLike | Results) -> Sample:
    if not isinstance(source, Results):
        if not Path(source).is_dir():
            return _read_baseline(Path(source))
        source = load_results(source)
    return Sample(source.instances, source.runs, source.missing, source.study.get("steps"))


def write_baseline(results: PathLike | Results, path: PathLike) -> None:
    """Save each run's cost, and nothing that depends on the machine, as a small file for `gate`.

    Parameters
    ----------
    results
        A results folder, or `Results`.
    path
        The JSON file to write.

    Raises
    ------
    InputError
        If a run is missing, has no plan or no reference, or was stopped by its time limit.
    """
    results = results if isinstance(results, Results) else load_results(results)
    if not results.complete:
        raise InputError(f"{results.folder}: a baseline needs a plan and a reference for every run")
    if results.runs["timed"].any():
        raise InputError(
            f"{results.folder}: some runs were cut short by the time limit or ran over it, so "
            "their costs depend on the machine; raise the limit, or end them with --steps"
        )
    lines = []
    for name, runs in results.runs.groupby("instance", sort=False):
        entry = {
            "name": name,
            "digest": results.instances.at[name, "digest"],
            "reference": _trimmed(results.instances.at[name, "reference"]),
            "costs": {
                method: [_trimmed(cost) for cost in own["cost"]]
                for method, own in runs.groupby("method", sort=False)
            },
        }
        lines.append(json.dumps(entry, ensure_ascii=False))
    about = {"format": FORMAT, "seeds": results.study["seeds"]}
    if steps := results.study.get("steps"):
        about["steps"] = steps
    head = f'{json.dumps(about)[:-1]}, "instances": [\n'
    write_text(Path(path), head + ",\n".join(lines) + "\n]}\n")


def _trimmed(value: float) -> float:
    """The last digits differ between processors, and would clutter every diff."""
    return float(f"{value:.12g}")


def _read_baseline(path: Path) -> Sample:
    from pydantic import BaseModel, Field, ValidationError

    Cost = Annotated[float, Field(ge=0, allow_inf_nan=False)]

    class Entry(BaseModel):
        name: str
        digest: str
        reference: Cost
        costs: dict[str, list[Cost]]

    class Baseline(BaseModel):
        seeds: list[int]
        steps: int | None = None
        instances: list[Entry]

    document = read_json(path)
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f"{path}: neither a results folder nor a baseline file")
    require_format(document["format"], FORMAT, path)
    try:
        baseline = Baseline.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {dotted(first['loc'])}: {first['msg'].lower()}") from None
    rows, known = [], {}
    for entry in baseline.instances:
        if entry.name in known or any(len(c) != len(baseline.seeds) for c in entry.costs.values()):
            raise InputError(f"{path}: {entry.name!r} needs one entry, with one cost per seed")
        known[entry.name] = entry.digest, entry.reference
        for method, costs in entry.costs.items():
            rows += [(entry.name, method, *run) for run in zip(baseline.seeds, costs, strict=True)]
    runs = pd.DataFrame(rows, columns=["instance", "method", "seed", "cost"])
    instances = pd.DataFrame.from_dict(known, orient="index", columns=["digest", "reference"])
    runs = runs.assign(status="feasible", stopped_by=None, timed=False, message="")
    return Sample(instances, runs, runs[:0], baseline.steps)
