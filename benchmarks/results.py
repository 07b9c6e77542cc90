"""A benchmark's runs as a table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..formulation import BoundViolation
from ..formulation.result import OPTIMALITY_TOLERANCE, relative_gap
from ..instances import InputError
from ..instances.arrays import Floats, Plan
from ..instances.files import PathLike
from ..instances.tables.sheets import write_csv
from .store import Verdict, open_store

CSV_FORMAT = 1
COLUMNS = (
    "instance",
    "method",
    "seed",
    "status",
    "cost",
    "reference",
    "reference_kind",
    "gap",
    "seconds",
    "stopped_by",
    "message",
)
TIE = 1e-9
"""Gaps closer than this are equal, and so are values in this ratio."""


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What the latest command on a results folder asked for."""

    folder: Path
    runs: pd.DataFrame
    """A row per finished run, as in runs.csv."""
    instances: pd.DataFrame
    """By name: digest, items, horizon, reference, reference_kind and reference_note."""
    traces: list[Floats]
    """Per row of `runs`: (seconds, cost) at each improvement."""
    missing: pd.DataFrame
    """The instance, method and seed of each run that has not been made yet."""
    study: dict[str, Any]
    """The command, seeds, time limit, methods with their parameters, and environments."""

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {len(self.runs):,} runs>"

    @property
    def methods(self) -> list[str]:
        return [method["label"] for method in self.study["methods"]]

    @property
    def complete(self) -> bool:
        """Whether every run was made, found a plan and has a reference."""
        return bool(self.missing.empty and self.runs["gap"].notna().all())

    def plan(self, instance: str, method: str, seed: int) -> Plan:
        with open_store(self.folder) as store:
            flat = store.plan(instance, method, seed)
        if flat is None:
            raise InputError(f"{self.folder}: no plan for {instance}, {method}, seed {seed}")
        return flat.reshape(self.instances.at[instance, "horizon"], -1).copy()

    def write_csv(self, path: Path) -> None:
        table = self.runs.assign(format=CSV_FORMAT).astype(object)
        rows = table.where(table.notna(), None).itertuples(index=False)
        write_csv(path, [list(table.columns), *rows])


def load_results(folder: PathLike) -> Results:
    folder = Path(folder)
    with open_store(folder) as store:
        if (study := store.study()) is None:
            raise InputError(f"{folder}: it holds no results")
        verdicts, cursor = store.verdicts(), store.planned_runs()
        planned = pd.DataFrame(cursor.fetchall(), columns=[c[0] for c in cursor.description])
        study["environments"] = store.environments()
        notes = [store.message(entry["reference_key"]) for entry in study["instances"]]
    instances = pd.DataFrame(study.pop("instances")).set_index("name")
    references = [_reference(verdicts.get(key)) for key in instances.pop("reference_key")]
    instances["reference"] = np.array([value for value, _ in references], dtype=float)
    instances["reference_kind"] = [kind for _, kind in references]
    instances["reference_note"] = notes

    done = planned["status"].notna()
    runs = planned[done].reset_index(drop=True).astype({"cost": float, "seconds": float})
    traces = [np.frombuffer(blob, dtype="<f8").reshape(-1, 2) for blob in runs["trace"]]
    runs = _scored(runs.join(instances[["reference", "reference_kind"]], on="instance"))
    missing = planned.loc[~done, ["instance", "method", "seed"]]
    return Results(folder, runs[list(COLUMNS)], instances, traces, missing, study)


def _reference(verdict: Verdict | None) -> tuple[float | None, str | None]:
    if verdict is None or verdict.status == "infeasible":
        return None, None
    return (verdict.cost, "optimum") if verdict.status == "optimal" else (verdict.bound, "bound")


def _scored(runs: pd.DataFrame) -> pd.DataFrame:
    scored = runs["cost"].notna() & runs["reference"].notna()
    gap = pd.Series(np.nan, index=runs.index)
    gap[scored] = np.array(list(map(relative_gap, runs["cost"][scored], runs["reference"][scored])))
    # An optimum is proved to a tolerance, so a plan may undercut it by as much.
    if (gap < -2 * OPTIMALITY_TOLERANCE).any():
        run = runs.loc[gap.idxmin()]
        raise BoundViolation(
            f"{run['instance']}: a verified plan ({run['method']}, seed {run['seed']}) costs "
            f"{run['cost']:.10g}, less than the claimed {run['reference_kind']} "
            f"{run['reference']:.10g}"
        )
    gap = gap.mask(gap < 1e-12, 0.0)
    return runs.assign(gap=gap, status=runs["status"].mask(gap <= OPTIMALITY_TOLERANCE, "optimal"))
