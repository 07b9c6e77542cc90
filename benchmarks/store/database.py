"""The results store: one SQLite file per results folder."""

import json
import sqlite3
import zlib
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...instances import InputError
from ...instances.disk import require_format
from ...instances.model.arrays import Plan
from ..execution.code import fingerprint
from ..execution.jobs import Footprint, Outcome
from .sharing import quick_commits

FILE_NAME = "results.sqlite"
Planned = tuple[str, str, int, str]
"""An instance, a method, a seed and the key of the run."""
_MIGRATIONS = (
    """
    CREATE TABLE environments (id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE);
    CREATE TABLE runs (
        key TEXT PRIMARY KEY,
        inputs TEXT NOT NULL,
        status TEXT NOT NULL,
        cost REAL,
        bound REAL,
        seconds REAL NOT NULL,
        stopped_by TEXT,
        message TEXT NOT NULL,
        environment INTEGER NOT NULL REFERENCES environments,
        trace BLOB NOT NULL,
        plan BLOB
    );
    CREATE TABLE study (description TEXT NOT NULL);
    CREATE TABLE planned (instance TEXT, method TEXT, seed INTEGER, key TEXT NOT NULL);
    """,
    """
    CREATE TABLE footprints (id TEXT PRIMARY KEY, code TEXT NOT NULL, description TEXT NOT NULL);
    ALTER TABLE runs ADD steps INTEGER;
    ALTER TABLE runs ADD counters TEXT;
    ALTER TABLE runs ADD footprint TEXT REFERENCES footprints;
    CREATE INDEX planned_keys ON planned (key);
    """,
)
"""The script that makes each format from the one before it. An empty database has format 0."""
FORMAT = len(_MIGRATIONS)


class Verdict(NamedTuple):
    status: str
    cost: float | None
    bound: float | None


class StoredRun(NamedTuple):
    """A row of `runs`, with what it refers to in other tables."""

    key: str
    inputs: str
    status: str
    cost: float | None
    bound: float | None
    seconds: float
    stopped_by: str | None
    message: str
    environment: str
    trace: bytes
    plan: bytes | None
    steps: int | None
    counters: str | None
    code: str | None
    footprint: str | None


class Store:
    """Keeps every run ever made in the folder, and which of them the latest command asked for.

    A run's key is that of its job, and then ":" and the id of its footprint if it has one.
    """

    def __init__(self, database: sqlite3.Connection, stored_format: int, folder: Path) -> None:
        self._database, self._folder = database, folder
        self._runs, self._footprints = "runs", "footprints"
        if stored_format == 1:  # Reading must not migrate a folder, which may be read-only.
            self._runs = "(SELECT *, NULL AS steps, NULL AS counters, NULL AS footprint FROM runs)"
            self._footprints = "(SELECT NULL AS id, NULL AS code, NULL AS description LIMIT 0)"

    def begin(self, study: Mapping[str, Any], planned: Iterable[Planned]) -> None:
        with self._database:
            self._plan(study, planned)

    def save(self, key: str, inputs: Mapping[str, Any], outcome: Outcome, code: str = "") -> None:
        """`code` names the method's function, under which `footprints` finds the run's."""
        footprint = _dump(outcome.footprint) if outcome.footprint else None
        run = StoredRun(
            key=f"{key}:{fingerprint(code, footprint)}" if footprint else key,
            inputs=_dump(inputs),
            status=outcome.status,
            cost=outcome.cost,
            bound=outcome.bound,
            seconds=outcome.seconds,
            stopped_by=outcome.stopped_by,
            message=outcome.message.encode(errors="replace").decode(),
            environment=_dump(outcome.environment),
            trace=np.array(outcome.trace, dtype="<f8").tobytes(),
            plan=None if outcome.plan is None else packed(outcome.plan),
            steps=outcome.steps,
            counters=_dump(outcome.counters) if outcome.counters else None,
            code=code,
            footprint=footprint,
        )
        with self._database as database:
            self._insert(run)
            if footprint:
                database.execute("UPDATE planned SET key = ? WHERE key = ?", (run.key, key))

    def adopt(
        self, study: Mapping[str, Any], planned: Iterable[Planned], runs: Iterable[StoredRun]
    ) -> None:
        """Take in a study whose runs were made elsewhere: all of it, or none."""
        with self._database:
            self._plan(study, planned)
            for run in runs:
                self._insert(run)

    def discard(self, job_keys: Iterable[str]) -> None:
        """Forget these jobs' runs, whatever their footprints."""
        with self._database as database:
            spans = ((key, f"{key};") for key in job_keys)  # ";" is the character after ":".
            database.executemany("DELETE FROM runs WHERE key >= ? AND key < ?", spans)

    def footprints(self, code: str) -> dict[str, Footprint]:
        """By id, those of all runs of a function."""
        query = f"SELECT id, description FROM {self._footprints} WHERE code = ?"
        return {name: json.loads(text) for name, text in self._database.execute(query, (code,))}

    def reusable(self, footprints: Container[str]) -> dict[str, tuple[str, Verdict]]:
        """By job, the key and verdict of a run with one of these footprints or none.

        Failed runs are left out, so that they are tried again.
        """
        rows = self._database.execute(
            f"SELECT key, footprint, status, cost, bound FROM {self._runs} WHERE status != 'failed'"
        )
        return {
            key.partition(":")[0]: (key, Verdict(*rest))
            for key, footprint, *rest in rows
            if footprint is None or footprint in footprints
        }

    def run(self, key: str) -> StoredRun | None:
        row = self._database.execute(
            "SELECT key, inputs, status, cost, bound, seconds, stopped_by, message, e.description, "
            f"trace, plan, steps, counters, code, f.description FROM {self._runs} "
            "JOIN environments e ON e.id = environment "
            f"LEFT JOIN {self._footprints} f ON f.id = footprint WHERE key = ?",
            (key,),
        ).fetchone()
        return StoredRun(*row) if row else None

    def study(self) -> dict[str, Any]:
        if row := self._database.execute("SELECT description FROM study").fetchone():
            return json.loads(row[0])
        raise InputError(f"{self._folder}: it holds no results")

    def planned(self) -> list[Planned]:
        return self._database.execute("SELECT * FROM planned ORDER BY rowid").fetchall()

    def planned_runs(self) -> sqlite3.Cursor:
        return self._database.execute(
            "SELECT instance, method, seed, status, cost, seconds, stopped_by, message, steps, "
            f"counters, trace, plan FROM planned LEFT JOIN {self._runs} USING (key) "
            "ORDER BY planned.rowid"
        )

    def environments(self) -> list[dict[str, Any]]:
        rows = self._database.execute(
            "SELECT description FROM environments WHERE description != '{}' AND id IN "
            "(SELECT environment FROM planned JOIN runs USING (key))"
        )
        return [json.loads(description) for (description,) in rows]

    def _plan(self, study: Mapping[str, Any], planned: Iterable[Planned]) -> None:
        self._database.execute("DELETE FROM study")
        self._database.execute("DELETE FROM planned")
        self._database.execute("INSERT INTO study VALUES (?)", (_dump(study),))
        self._database.executemany("INSERT INTO planned VALUES (?, ?, ?, ?)", planned)

    def _insert(self, run: StoredRun) -> None:
        execute, values = self._database.execute, run._asdict()
        values["id"] = run.key.partition(":")[2] if run.footprint else None
        execute("INSERT OR IGNORE INTO environments VALUES (NULL, :environment)", values)
        if run.footprint:
            execute("INSERT OR IGNORE INTO footprints VALUES (:id, :code, :footprint)", values)
        execute(
            "INSERT OR REPLACE INTO runs VALUES (:key, :inputs, :status, :cost, :bound, :seconds, "
            ":stopped_by, :message, (SELECT id FROM environments WHERE description = :environment),"
            " :trace, :plan, :steps, :counters, :id)",
            values,
        )


def packed(plan: Plan) -> bytes:
    return zlib.compress(plan.astype("i1").tobytes())


def unpacked(plan: bytes, horizon: int) -> Plan:
    return np.frombuffer(zlib.decompress(plan), dtype="i1").reshape(horizon, -1).copy()


def _dump(value: Any) -> str:
    return json.dumps(value, default=repr)


@contextmanager
def open_store(folder: Path, *, create: bool = False) -> Iterator[Store]:
    path = folder / FILE_NAME
    if not create and not path.is_file():
        raise InputError(f"{folder}: not a results folder: it has no {FILE_NAME}")
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            (found,) = database.execute("PRAGMA user_version").fetchone()
            if found or database.execute("SELECT * FROM sqlite_master").fetchone():
                require_format(found, FORMAT, path)
            elif not create:
                raise InputError(f"{path}: it holds no results")
            if create:
                if steps := "".join(_MIGRATIONS[found:]):
                    database.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT}; COMMIT")
                with quick_commits(database, folder):
                    yield Store(database, FORMAT, folder)
            else:
                database.execute("BEGIN")  # One consistent view, even while a benchmark writes.
                yield Store(database, found, folder)
    except sqlite3.OperationalError as error:
        advice = ". Finished runs are saved, and the same command resumes." * create
        raise InputError(f"{path}: {error}{advice}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: not a results store, or damaged: {error}") from None
