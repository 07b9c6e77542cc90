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
"""A run that is told that its time is up has this share of its limit, plus these seconds, in
which to return. They were chosen by trial."""
_ROUNDING = 1e-12
"""A gap below this comes from adding up the same costs in another order."""


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The runs that the latest command on a results folder asked for.

    `bench`, `merge` and `load_results` return one. It is held in memory, so later commands on
    the folder do not change it.

    Attributes
    ----------
    folder : pathlib.Path
        The results folder.
    runs : pandas.DataFrame
        A row for each finished run, with the columns of ``runs.csv``. Gaps are fractions.
    instances : pandas.DataFrame
        Indexed by name: `digest`, `items`, `horizon`, `reference`, `reference_kind`
        (``optimum`` or ``bound``) and `reference_note`.
    traces : list of numpy.ndarray
        For each row of `runs`, a row of (seconds, cost) for each improvement.
    missing : pandas.DataFrame
        The `instance`, `method` and `seed` of each run that has not been made yet.
    study : dict
        The command, seeds, time limit, steps, methods with their parameters, and machines.
    """

    folder: Path
    runs: pd.DataFrame
    instances: pd.DataFrame
    traces: list[Floats]
    missing: pd.DataFrame
    study: dict[str, Any]
    _plans: Mapping[tuple[str, str, int], bytes | None] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {len(self.runs):,} runs, {self.reused:,} reused>"

    @property
    def reused(self) -> int:
        """How many of the runs the command found in the folder, and did not make."""
        return self.study.get("reused", 0)

    @property
    def methods(self) -> list[str]:
        """The methods' labels, in the order in which they were given."""
        return [method["label"] for method in self.study["methods"]]

    @property
    def complete(self) -> bool:
        """Whether every run was made, found a plan and has a reference."""
        return bool(self.missing.empty and self.runs["gap"].notna().all())

    def plan(self, instance: str, method: str, seed: int) -> Plan:
        """The plan of one run.

        Parameters
        ----------
        instance : str
            The instance's name.
        method : str
            The method's label.
        seed : int
            The run's seed.

        Returns
        -------
        numpy.ndarray
            Level indices, by year and item.

        Raises
        ------
        InputError
            If there is no such run, or it has no plan.
        """
        if (plan := self._plans.get((instance, method, seed))) is None:
            raise InputError(f"{self.folder}: no plan for {instance}, {method}, seed {seed}")
        return unpacked(plan, self.instances.at[instance, "horizon"])

    def write_csv(self, path: Path) -> None:
        """Write `runs` as a CSV file, with the format's version in a last column.

        Parameters
        ----------
        path : pathlib.Path
            The file to write or replace.

        Raises
        ------
        InputError
            If it cannot be written.
        """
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
    """Read a results folder of any version, without changing it.

    Parameters
    ----------
    folder : str or os.PathLike
        A folder that `bench`, `merge` or `tune` wrote, or is still writing.

    Returns
    -------
    Results
        The runs that the latest command on the folder asked for.

    Raises
    ------
    InputError
        If it is not a results folder, is damaged, or needs a newer gridmaint.
    BoundViolation
        If a verified plan costs less than its instance's reference.
    """
    folder = Path(folder)
    with open_store(folder) as store:
        study = store.study()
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
    """The value and the kind of the reference that this run gives, and a note about it."""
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
    gap = gap.mask(gap < _ROUNDING, 0.0)
    return runs.assign(gap=gap, status=runs["status"].mask(gap <= OPTIMALITY_TOLERANCE, "optimal"))
