"""A benchmark's runs as a table."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...formulation import BoundViolation
from ...formulation.judging.result import OPTIMALITY_TOLERANCE, relative_gap
from ...instances import InputError
from ...instances.disk import PathLike
from ...instances.errors import notify
from ...instances.model.arrays import Floats, Plan
from ...instances.tables.sheets import write_csv
from .database import StoredRun, open_store, unpacked

CSV_FORMAT = 2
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
    "overran",
    "timed",
    "steps",
)
"""They are followed by `parameter_NAME` and `counter_NAME` for each name that occurs."""
TIE = 1e-9
"""Gaps closer than this are equal, and so are values in this ratio."""
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 0.1
"""The time that a run has for returning once it is told that its time is up."""


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What the latest command on a results folder asked for. Later commands do not change it."""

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
    """The command, seeds, time limit, steps, methods with their parameters, and environments."""
    _plans: Mapping[tuple[str, str, int], bytes | None] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {len(self.runs):,} runs, {self.reused:,} reused>"

    @property
    def reused(self) -> int:
        """How many of the runs the command found in the folder, and did not make."""
        return self.study.get("reused", 0)

    @property
    def methods(self) -> list[str]:
        return [method["label"] for method in self.study["methods"]]

    @property
    def complete(self) -> bool:
        """Whether every run was made, found a plan and has a reference."""
        return bool(self.missing.empty and self.runs["gap"].notna().all())

    def plan(self, instance: str, method: str, seed: int) -> Plan:
        if (plan := self._plans.get((instance, method, seed))) is None:
            raise InputError(f"{self.folder}: no plan for {instance}, {method}, seed {seed}")
        return unpacked(plan, self.instances.at[instance, "horizon"])

    def write_csv(self, path: Path) -> None:
        table = self.runs.assign(format=CSV_FORMAT).astype(object)
        rows = table.where(table.notna(), None).itertuples(index=False)
        write_csv(path, [list(table.columns), *rows])


def refresh_csv(results: Results) -> None:
    """Write the folder's runs.csv. If that cannot be done, the caller still gets the results."""
    try:
        results.write_csv(results.folder / "runs.csv")
    except InputError as error:
        notify(str(error))


def load_results(folder: PathLike) -> Results:
    folder = Path(folder)
    with open_store(folder) as store:
        if (study := store.study()) is None:
            raise InputError(f"{folder}: it holds no results")
        cursor = store.planned_runs()
        rows = cursor.fetchall()
        planned = pd.DataFrame(rows, columns=[column[0] for column in cursor.description])
        study["environments"] = store.environments()
        references = [_reference(store.run(entry["reference_key"])) for entry in study["instances"]]
    instances = pd.DataFrame(study.pop("instances")).set_index("name").drop(columns="reference_key")
    values, kinds, notes = zip(*references, strict=True)
    instances["reference"] = np.array(values, dtype=float)
    instances["reference_kind"], instances["reference_note"] = list(kinds), list(notes)

    done = planned["status"].notna()
    runs = planned[done].reset_index(drop=True)
    runs = runs.astype({"cost": float, "seconds": float, "steps": "Int64"})
    traces = [np.frombuffer(blob, dtype="<f8").reshape(-1, 2) for blob in runs["trace"]]
    runs = _scored(runs.join(instances[["reference", "reference_kind"]], on="instance"))
    runs = _with_clock_marks(runs, study.get("time_limit", np.inf))
    table = pd.concat([runs[list(COLUMNS)], _parameters(runs, study), _counters(runs)], axis=1)
    missing = planned.loc[~done, ["instance", "method", "seed"]]
    plans = {row[:3]: row[-1] for row in rows}
    return Results(folder, table, instances, traces, missing, study, plans)


def _reference(run: StoredRun | None) -> tuple[float | None, str | None, str]:
    """Its value, its kind and a note."""
    if run is None:
        return None, None, "it has not been solved yet"
    if run.status in ("infeasible", "failed"):
        return None, None, run.message
    value, kind = (run.cost, "optimum") if run.status == "optimal" else (run.bound, "bound")
    return value, kind, run.message


def _with_clock_marks(runs: pd.DataFrame, time_limit: float) -> pd.DataFrame:
    """Add `overran`, and `timed`: whether a run's quality depends on the machine's speed."""
    told = runs["stopped_by"].isin(["time", "interrupt"])
    allowed = time_limit + np.where(told, _GRACE_SHARE * time_limit + _GRACE_SECONDS, 0)
    overran = (runs["seconds"] > allowed) & (runs["status"] != "failed")
    message = runs["message"].copy()
    for row in runs.index[overran]:
        late = f"it took {runs.at[row, 'seconds']:.3g} s, over its time limit of {time_limit:g} s"
        message[row] = "; ".join(filter(None, (message[row], late)))
    return runs.assign(overran=overran, timed=told | overran, message=message)


def _parameters(runs: pd.DataFrame, study: Mapping[str, Any]) -> pd.DataFrame:
    by_label = {
        method["label"]: {
            name: json.dumps(value) if isinstance(value, list | dict) else value
            for name, value in method.get("parameters", {}).items()
        }
        for method in study["methods"]
    }
    table = pd.DataFrame(list(by_label.values()), list(by_label), dtype=object).convert_dtypes()
    return table.loc[runs["method"]].set_axis(runs.index).add_prefix("parameter_")


def _counters(runs: pd.DataFrame) -> pd.DataFrame:
    counted = runs["counters"].dropna()
    table = pd.DataFrame(list(map(json.loads, counted)), counted.index).reindex(runs.index)
    return table.convert_dtypes().add_prefix("counter_")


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
