"""Opens history.sqlite, and creates its tables.

docs/administrator/history.md gives the format.
"""

import sqlite3
from pathlib import Path

FILE = "history.sqlite"
FORMAT = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS names (id INTEGER PRIMARY KEY, name TEXT UNIQUE);
CREATE TABLE IF NOT EXISTS recent (id INTEGER PRIMARY KEY AUTOINCREMENT, samples BLOB);
CREATE TABLE IF NOT EXISTS chunks (name INTEGER, first INTEGER, last INTEGER, imported INTEGER, samples BLOB);
CREATE INDEX IF NOT EXISTS chunks_by_time ON chunks (name, last, first);
CREATE TABLE IF NOT EXISTS summaries (
    name INTEGER, width INTEGER, bucket INTEGER, imported INTEGER, low REAL, high REAL, last_time INTEGER, last REAL,
    broken INTEGER, PRIMARY KEY (name, width, bucket, imported)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS texts (name INTEGER, time INTEGER, imported INTEGER, value TEXT, quality INTEGER);
CREATE INDEX IF NOT EXISTS texts_by_time ON texts (name, time);
CREATE TABLE IF NOT EXISTS events (time REAL, kind TEXT, priority INTEGER, name TEXT, text TEXT, key TEXT, alarm TEXT);
CREATE INDEX IF NOT EXISTS events_by_time ON events (time);
CREATE INDEX IF NOT EXISTS events_by_key ON events (key, time) WHERE key IS NOT NULL;
CREATE TABLE IF NOT EXISTS limits (time REAL, name TEXT, kind TEXT, value REAL);
CREATE TABLE IF NOT EXISTS log (time REAL PRIMARY KEY, cells TEXT);
CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value REAL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def connect(folder: Path | None, timeout: float = 2.0) -> sqlite3.Connection:
    """Without a folder, the history is kept in memory. Raises sqlite3.Error or OSError."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    database = sqlite3.connect(folder / FILE if folder else ":memory:", timeout=timeout, check_same_thread=False)
    try:
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise sqlite3.DatabaseError(f"it has format {version}, and this version reads {FORMAT}")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")
        if version < FORMAT:
            database.executescript(_SCHEMA)
    except sqlite3.Error:
        database.close()
        raise
    return database


def read_fact(database: sqlite3.Connection, name: str) -> float | None:
    row = database.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    return row[0] if row else None
