"""The tables of the results store, in each of its formats."""

import sqlite3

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
"""Each leads from the format before it to the next."""
FORMAT = len(_MIGRATIONS)


def migrate(database: sqlite3.Connection, stored_format: int) -> None:
    """To the newest format, in one transaction. An empty database has format 0."""
    if steps := "".join(_MIGRATIONS[stored_format:]):
        database.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT}; COMMIT")
