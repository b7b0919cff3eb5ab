"""Stores what happened: each change of an alarm, each change of a limit, and what operators did."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import astuple

from console.wire.messages import Alarm, AlarmState, Event, Limit

MOST_EVENTS = 50_000


class EventStore:
    """The caller commits. Times are seconds since 1970."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, entries: Iterable[tuple[Event, Alarm | Limit | None]]) -> None:
        rows = []
        for event, about in entries:
            if isinstance(about, Limit):
                self._database.execute("INSERT INTO limits VALUES (?, ?, ?, ?)", (event.time, *astuple(about)))
            alarm = (
                (about.key, json.dumps({**vars(about), "state": about.state.value}))
                if isinstance(about, Alarm)
                else (None, None)
            )
            rows.append((event.time, event.kind, event.priority, event.name, event.text, *alarm))
        self._database.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def between(self, start: float, end: float, most: int = MOST_EVENTS, kind: str = "%") -> list[Event]:
        """The latest ones, oldest first."""
        query = "SELECT time, kind, priority, name, text FROM events WHERE time BETWEEN ? AND ? AND kind LIKE ?"
        rows = self._database.execute(f"{query} ORDER BY time DESC, rowid DESC LIMIT ?", (start, end, kind, most))
        return [Event(*row) for row in rows][::-1]

    def raised(self, start: float, end: float) -> Iterable[tuple[float, str]]:
        query = "SELECT time, name FROM events WHERE time BETWEEN ? AND ? AND kind = 'RAISED' ORDER BY time"
        return self._database.execute(query, (start, end))

    def next_raised(self, after: float) -> list[Event]:
        query = "SELECT time, kind, priority, name, text FROM events WHERE time > ? AND kind = 'RAISED' ORDER BY time"
        return [Event(*row) for row in self._database.execute(f"{query} LIMIT 1", (after,))]

    def alarms_at(self, time: float) -> tuple[list[Alarm], int]:
        """The alarms that were not NORMAL, and the highest serial so far."""
        latest = "SELECT max(rowid) FROM events WHERE key IS NOT NULL AND time <= ? GROUP BY key"
        rows = self._database.execute(f"SELECT alarm FROM events WHERE rowid IN ({latest})", (time,))
        alarms = [
            Alarm(**{**fields, "state": AlarmState(fields["state"])}) for fields in (json.loads(row) for (row,) in rows)
        ]
        return [a for a in alarms if a.state is not AlarmState.NORMAL], max((a.serial for a in alarms), default=0)

    def limits_at(self, time: float) -> dict[tuple[str, str], float | None]:
        rows = self._database.execute("SELECT name, kind, value FROM limits WHERE time <= ? ORDER BY rowid", (time,))
        return {(name, kind): value for name, kind, value in rows}

    def forget(self, before: float) -> None:
        """Each alarm keeps its last event before that time, which says what state it was in."""
        kept = "SELECT max(rowid) FROM events WHERE key IS NOT NULL AND time < ?1 GROUP BY key"
        self._database.execute(f"DELETE FROM events WHERE time < ?1 AND rowid NOT IN ({kept})", (before,))
