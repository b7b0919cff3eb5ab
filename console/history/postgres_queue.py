"""The queue of history that waits in history.sqlite for PostgreSQL. A batch is stored in its history's own commit."""

import json
import secrets
import sqlite3
import time
import zlib
from collections.abc import Sequence
from typing import Any

from console.history.database import read_fact
from console.history.events import fields_of
from console.language.arrays import Array
from console.language.readings import Value
from console.language.whole_numbers import for_json
from console.protocol.messages import Alarm, Event, Limit

Batch = tuple[int, list[Any], list[Any]]  # its number, its samples and its events


def prepare(database: sqlite3.Connection) -> None:
    database.execute("CREATE TABLE IF NOT EXISTS spool (id INTEGER PRIMARY KEY AUTOINCREMENT, batch BLOB)")
    database.execute("INSERT OR IGNORE INTO facts VALUES ('source', ?)", (secrets.randbits(52),))


def source_of(database: sqlite3.Connection) -> int:
    """The number by which PostgreSQL identifies this file, or 0 if nothing was ever queued."""
    return int(read_fact(database, "source") or 0)


def add(
    database: sqlite3.Connection,
    rows: Sequence[tuple[str, int, Value | None, int]],
    happenings: Sequence[tuple[Event, Alarm | Limit | None]],
) -> None:
    """Queues one batch. Batch numbers follow the clock, so that a file restored from a backup repeats none."""
    events = [(*vars(event).values(), about and fields_of(about)) for event, about in happenings]
    samples = [row if row[2].__class__ is float else (row[0], row[1], _for_spool(row[2]), row[3]) for row in rows]
    number = "max(?, (SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = 'spool'))"
    batch = zlib.compress(json.dumps([samples, events]).encode(), 1)
    database.execute(f"INSERT INTO spool VALUES ({number}, ?)", (time.time_ns() // 1000, batch))


def _for_spool(value: Value | None) -> object:
    """An array is queued as its text, and a whole number that a float would round as an int."""
    return value.spelled if isinstance(value, Array) else for_json(value)


def after(database: sqlite3.Connection, number: int, most: int) -> list[Batch]:
    """Returns the whole batches after that number, until they hold `most` rows."""
    batches, rows = list[Batch](), database.execute("SELECT * FROM spool WHERE id > ? ORDER BY id", (number,))
    for id, blob in rows:
        samples, events = json.loads(zlib.decompress(blob))
        batches.append((id, samples, events))
        if (most := most - len(samples) - len(events)) <= 0:
            break
    rows.close()
    return batches


def drop(database: sqlite3.Connection, number: int) -> None:
    database.execute("DELETE FROM spool WHERE id <= ?", (number,))
