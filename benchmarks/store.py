"""The results store: one SQLite file per results folder."""

import json
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..instances import InputError
from ..instances.arrays import Plan
from ..instances.files import require_format
from .execution.jobs import Outcome

FORMAT = 1
FILE_NAME = "results.sqlite"
_LOCK_NAME = ".lock"
_SCHEMA = f"""
BEGIN;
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
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Verdict(NamedTuple):
    status: str
    cost: float | None
    bound: float | None


class Store:
    """Keeps every run ever made in the folder, and which of them the latest command asked for."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def begin(self, study: Mapping[str, Any], planned: Iterable[tuple[str, str, int, str]]) -> None:
        with self._database as database:
            database.execute("DELETE FROM study")
            database.execute("DELETE FROM planned")
            database.execute("INSERT INTO study VALUES (?)", (_dump(study),))
            database.executemany("INSERT INTO planned VALUES (?, ?, ?, ?)", planned)

    def save(self, key: str, inputs: Mapping[str, Any], outcome: Outcome) -> None:
        environment = _dump(outcome.environment)
        trace = np.array(outcome.trace, dtype="<f8").tobytes()
        plan = None if outcome.plan is None else zlib.compress(outcome.plan.astype("i1").tobytes())
        figures = outcome.status, outcome.cost, outcome.bound, outcome.seconds, outcome.stopped_by
        message = outcome.message.encode(errors="replace").decode()
        with self._database as database:
            database.execute("INSERT OR IGNORE INTO environments VALUES (NULL, ?)", (environment,))
            database.execute(
                "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, "
                "(SELECT id FROM environments WHERE description = ?), ?, ?)",
                (key, _dump(inputs), *figures, message, environment, trace, plan),
            )

    def verdicts(self) -> dict[str, Verdict]:
        """By key. Failed runs are left out, so that they are tried again."""
        query = "SELECT key, status, cost, bound FROM runs WHERE status != 'failed'"
        return {key: Verdict(*rest) for key, *rest in self._database.execute(query)}

    def message(self, key: str) -> str:
        row = self._database.execute("SELECT message FROM runs WHERE key = ?", (key,)).fetchone()
        return row[0] if row else "it has not been solved yet"

    def study(self) -> dict[str, Any] | None:
        row = self._database.execute("SELECT description FROM study").fetchone()
        return row and json.loads(row[0])

    def planned_runs(self) -> sqlite3.Cursor:
        return self._database.execute(
            "SELECT instance, method, seed, status, cost, seconds, stopped_by, message, trace "
            "FROM planned LEFT JOIN runs USING (key) ORDER BY planned.rowid"
        )

    def environments(self) -> list[dict[str, Any]]:
        rows = self._database.execute(
            "SELECT description FROM environments WHERE description != '{}' AND id IN "
            "(SELECT environment FROM planned JOIN runs USING (key))"
        )
        return [json.loads(description) for (description,) in rows]

    def plan(self, instance: str, method: str, seed: int) -> Plan | None:
        """Flattened."""
        row = self._database.execute(
            "SELECT plan FROM planned JOIN runs USING (key) "
            "WHERE instance = ? AND method = ? AND seed = ?",
            (instance, method, int(seed)),
        ).fetchone()
        return np.frombuffer(zlib.decompress(row[0]), dtype="i1") if row and row[0] else None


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
            if not found and not database.execute("SELECT * FROM sqlite_master").fetchone():
                if not create:
                    raise InputError(f"{path}: it holds no results")
                database.executescript(_SCHEMA)
            else:
                require_format(found, FORMAT, path)
            if create:
                with _write_ahead(database):
                    yield Store(database)
            else:
                database.execute("BEGIN")  # One consistent view, even while a benchmark writes.
                yield Store(database)
    except sqlite3.OperationalError as error:
        advice = ". Finished runs are saved, and the same command resumes." * create
        raise InputError(f"{path}: {error}{advice}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: not a results store, or damaged: {error}") from None


@contextmanager
def _write_ahead(database: sqlite3.Connection) -> Iterator[None]:
    """Commit without waiting for the disk. Afterwards, be one file that opens read-only again."""
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = NORMAL")
    try:
        yield
    finally:
        with suppress(sqlite3.Error):
            database.execute("PRAGMA busy_timeout = 0")
            database.execute("PRAGMA journal_mode = DELETE")


@contextmanager
def exclusive(folder: Path, on_wait: Callable[[], object]) -> Iterator[None]:
    """Wait until no other command is writing to the folder. The lock dies with its process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / _LOCK_NAME, timeout=0.2, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{folder}: cannot use it as a results folder: {cause}") from None
    with closing(lock):
        if not _seize(lock, folder):
            on_wait()
            while not _seize(lock, folder):
                pass
        yield


def _seize(lock: sqlite3.Connection, folder: Path) -> bool:
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise InputError(f"{folder}: cannot lock it: {error}") from None
        return False
    return True
