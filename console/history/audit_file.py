"""The audit trail's file: stores its entries, checks the chain of their hashes, and searches it.

docs/administrator/audit.md gives the format.
"""

import hashlib
import json
import re
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from console.language.faults import InputError
from console.language.times import stamp
from console.protocol.access import Entry, Search

FILE = "audit.sqlite"
FORMAT = 1
COLUMNS = ("number", "time", "kind", "who", "place", "mode", "name", "old", "new", "text")
HEADINGS = ("Number", "Time", "Kind", "Who", "Where", "Mode", "Name", "Old", "New", "Text")
MOST_TEXT = 500
LONGEST_SEARCH = 8.0  # seconds
Row = tuple[Any, ...]  # the columns, and then the hash
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS entries (
    number INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER, kind TEXT, who TEXT, place TEXT, mode TEXT, name TEXT,
    old TEXT, new TEXT, text TEXT, hash TEXT
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def without_controls(text: str) -> str:
    """Replaces the control characters, which a database may refuse and a terminal may obey."""
    return _UNPRINTABLE.sub("\ufffd", text)


def connect(folder: Path, *, writes: bool = False) -> sqlite3.Connection:
    """Raises sqlite3.Error or OSError."""
    if writes:
        folder.mkdir(parents=True, exist_ok=True)
    uri = f"{(folder / FILE).absolute().as_uri()}?mode={'rwc' if writes else 'rw'}"
    database = sqlite3.connect(uri, timeout=1.0, uri=True)
    try:
        database.execute("PRAGMA cache_size = 32")  # pages; few are needed, since rows are only appended
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise sqlite3.DatabaseError(f"it has format {version}, and this version reads {FORMAT}")
        database.execute("PRAGMA journal_mode = WAL" if writes else "PRAGMA query_only = ON")
        database.execute("PRAGMA synchronous = FULL")
        if writes and version < FORMAT:
            database.executescript(_SCHEMA)
    except sqlite3.Error:
        database.close()
        raise
    return database


def chained_hash(before: str, columns: Sequence[object]) -> str:
    """An entry's hash, which covers its columns and the hash of the entry before it."""
    return hashlib.sha256(json.dumps([before, *columns], separators=(",", ":"), default=repr).encode()).hexdigest()


def entry_count(database: sqlite3.Connection) -> int:
    """How many entries have ever been made."""
    return int(database.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()[0])


def append(database: sqlite3.Connection, entries: Iterable[tuple[int, Sequence[str]]]) -> None:
    """Each entry is a time and its texts. Returns once the entries are on disk."""
    with database:
        database.execute("BEGIN IMMEDIATE")
        last = database.execute("SELECT number, hash FROM entries ORDER BY number DESC LIMIT 1").fetchone() or (0, "")
        before, rows = last[1], []
        for number, (moment, texts) in enumerate(entries, max(entry_count(database), last[0]) + 1):
            columns = (number, moment, *(without_controls(text[:MOST_TEXT]) for text in texts))
            rows.append((*columns, before := chained_hash(before, columns)))
        database.executemany(f"INSERT INTO entries VALUES ({', '.join('?' * 11)})", rows)


def rows_after(database: sqlite3.Connection, number: int = 0, most: int = -1) -> Iterator[Row]:
    return database.execute("SELECT * FROM entries WHERE number > ? ORDER BY number LIMIT ?", (number, most))


def verify(rows: Iterable[Row], made: int = 0, noted: str = "") -> tuple[int, str]:
    """Returns the last entry's number and hash. There must be `made` entries, and one must have the hash `noted`."""
    number, before, found = 0, "", not noted
    for *columns, hash in rows:
        if columns[0] != number + 1:
            raise InputError(f"{_entries_have(number + 1, columns[0] - 1)} been removed")
        if chained_hash(before, columns) != hash:
            raise InputError(f"entry {columns[0]} has been changed")
        number, before, found = columns[0], hash, found or hash == noted
    if number < made:
        raise InputError(f"{_entries_have(number + 1, made)} been removed")
    if not found:
        raise InputError("no entry has the hash that was noted; the trail has been cut short or made anew")
    return number, before


def _entries_have(first: int, last: int) -> str:
    return f"entry {first} has" if last <= first else f"entries {first} to {last} have"


def search(database: sqlite3.Connection, query: Search) -> Iterator[Entry]:
    """Yields the newest entries first. The words are also matched against the local time, such as 2026-01-05 14:06."""
    words = query.words.casefold().split()[:20]
    line = " || ' ' || ".join(["datetime(time / 1000, 'unixepoch', 'localtime')", *COLUMNS[2:]])
    kinds = "kind IN (SELECT value FROM json_each(?))" if query.kinds else "? IS NOT NULL"
    if query.words.isascii():
        found = f"lower({line})"
    else:
        database.create_function("fold", 1, str.casefold)
        found = f"fold({line})"
    conditions = " AND ".join(["number < ?", kinds, *[f"instr({found}, ?)"] * len(words)])
    deadline = time.monotonic() + LONGEST_SEARCH
    database.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
    select = f"SELECT {', '.join(COLUMNS)} FROM entries WHERE {conditions} ORDER BY number DESC LIMIT ?"
    for row in database.execute(select, (query.before or 2**62, json.dumps(query.kinds), *words, query.most)):
        yield Entry(query.id, *row)


def contains_words(entry: Entry, words: Sequence[str]) -> bool:
    """Whether the entry contains every word, by the same rule as in `search`."""
    local = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(entry.time / 1000))
    line = " ".join((local, *astuple(entry)[3:])).casefold()
    return all(word in line for word in words)


def cells(entry: Entry) -> tuple[str, ...]:
    return (str(entry.number), stamp(entry.time / 1000), *astuple(entry)[3:])


def format_entry(entry: Entry) -> str:
    change = f"({entry.old or '?'} -> {entry.new})" if entry.new else ""
    who = f"{entry.who or '-'} [{entry.place}]" if entry.place else entry.who or "-"
    return " ".join(filter(None, (*cells(entry)[:2], entry.mode, entry.kind, who, entry.text, change)))
