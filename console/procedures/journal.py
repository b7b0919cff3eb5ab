"""The records of runs, in SQLite. A run's place is stored here before each write, so a crash repeats none."""

import getpass
import json
import platform
import secrets
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from console.language.faults import InputError
from console.procedures.compiler import Program, Source

FILE = "runs.sqlite"
FORMAT = 1
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY, name TEXT, command TEXT, mode TEXT, who TEXT, started REAL, ended REAL, outcome TEXT,
    program TEXT, position TEXT, console TEXT
);
CREATE TABLE IF NOT EXISTS entries (
    run INTEGER REFERENCES runs, time REAL, elapsed REAL, place TEXT, command TEXT, value TEXT, outcome TEXT
);
CREATE INDEX IF NOT EXISTS entries_of_run ON entries (run);
CREATE INDEX IF NOT EXISTS unfinished ON runs (id) WHERE ended IS NULL;
PRAGMA user_version = {FORMAT};
"""


class Entry(NamedTuple):
    time: float  # UTC
    elapsed: float  # since the run began, on the clock that it follows
    place: str
    command: str
    value: str
    outcome: str


@dataclass(frozen=True)
class Record:
    id: int
    name: str
    command: str
    mode: str  # LIVE, TEST or REHEARSAL
    who: str
    started: float
    ended: float | None
    outcome: str
    program: Mapping[str, Any]
    position: dict[str, Any]
    console: str

    @property
    def sources(self) -> dict[str, Source]:
        return {name: Source(**source) for name, source in self.program["sources"].items()}


def who() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = "unknown"
    return f"{user}@{platform.node()}"


class ConsoleLock:
    """Tells a crashed console from a running one. Each console holds a lock file for as long as it runs."""

    def __init__(self, data: Path) -> None:
        self._folder = data / "consoles"
        self.token = secrets.token_hex(6)
        self._lock = FileLock(self._folder / self.token, thread_local=False)

    def announce(self) -> None:
        if not self._lock.is_locked:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()

    def is_alive(self, token: str) -> bool:
        path = self._folder / token
        try:
            if token != self.token and path.exists():
                with FileLock(path, timeout=0):
                    pass
                path.unlink(missing_ok=True)
        except Timeout:
            return True
        return token == self.token

    def withdraw(self) -> None:
        if self._lock.is_locked:
            self._lock.release()
            with suppress(OSError):
                (self._folder / self.token).unlink()


class Journal:
    """The database of runs, for one thread. The first run creates the file. Every failure is an InputError."""

    def __init__(self, data: Path) -> None:
        self.path = data / FILE
        self._connection: sqlite3.Connection | None = None
        self._unwritten: list[tuple[Any, ...]] = []

    @contextmanager
    def _database(self, *, durable: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            database = self._connection or self._open()
            database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            with database:
                if self._unwritten:
                    database.executemany("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", self._unwritten)
                yield database
            self._unwritten.clear()
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"the records in {self.path} cannot be used: {error}") from None

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(self.path, timeout=1.0)
        try:
            database.execute("PRAGMA cache_size = 32")  # pages; it is only ever added to
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise sqlite3.DatabaseError(f"they have format {version}, and this version reads {FORMAT}")
            database.execute("PRAGMA journal_mode = WAL")
            if version < FORMAT:
                database.executescript(_SCHEMA)
        except sqlite3.Error:
            database.close()
            raise
        self._connection = database
        return database

    def close(self) -> None:
        with suppress(InputError):
            self.flush()
        if self._connection:
            self._connection.close()
            self._connection = None

    def begin(
        self, name: str, command: str, mode: str, program: Program, position: object, console: str, user: str = ""
    ) -> int:
        sources = {name: asdict(source) for name, source in program.sources.items()}
        writes = list(program.writes)
        stored = {"arguments": program.arguments, "selected": program.selected, "sources": sources, "writes": writes}
        started_by = f"{user} ({who()})" if user else who()
        row = (name, command, mode, started_by, time.time(), json.dumps(stored), json.dumps(position), console)
        with self._database() as database:
            insert = "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, NULL, '', ?, ?, ?)"
            return database.execute(insert, row).lastrowid or 0

    def add(self, run: int, entry: Entry) -> None:
        """Queues an entry, which is written with the next checkpoint or flush."""
        self._unwritten.append((run, *entry))

    def flush(self) -> None:
        if self._unwritten:
            with self._database():
                pass

    def checkpoint(self, run: int, position: object, *, durable: bool) -> None:
        with self._database(durable=durable) as database:
            database.execute("UPDATE runs SET position = ? WHERE id = ?", (json.dumps(position), run))

    def adopt(self, record: Record, console: str) -> bool:
        """Claims an unfinished run for this console. Returns False if another console claimed it first."""
        with self._database() as database:
            update = "UPDATE runs SET console = ? WHERE id = ? AND console = ?"
            return database.execute(update, (console, record.id, record.console)).rowcount == 1

    def end(self, run: int, outcome: str) -> None:
        with self._database(durable=True) as database:
            database.execute("UPDATE runs SET ended = ?, outcome = ? WHERE id = ?", (time.time(), outcome, run))

    def _records(self, condition: str, *values: object) -> list[Record]:
        if not self.path.exists():
            return []
        with self._database() as database:
            rows = database.execute(f"SELECT * FROM runs WHERE {condition}", values).fetchall()
        return [Record(*row[:8], json.loads(row[8]), json.loads(row[9]), row[10]) for row in rows]  # type: ignore[call-arg]

    def unfinished(self) -> list[Record]:
        return self._records("ended IS NULL")

    def latest(self, most: int) -> list[Record]:
        return self._records("1 ORDER BY id DESC LIMIT ?", most)

    def find(self, which: int | str) -> Record:
        """Finds a run by number, or the latest run of a name. A rehearsal counts only if there was no other run."""
        order = "ORDER BY mode = 'REHEARSAL', id DESC LIMIT 1"
        found = self._records("id = ?" if isinstance(which, int) else f"name = ? {order}", which)
        if not found:
            raise InputError(f"there is no record of a run {which}")
        return found[0]

    def entries(self, run: int) -> list[Entry]:
        with self._database() as database:
            rows = database.execute("SELECT * FROM entries WHERE run = ? ORDER BY rowid", (run,))
            return [Entry(*row[1:]) for row in rows]
