"""Stores what happened: each change of an alarm, each change of a limit, and what operators did."""

import json
import sqlite3
from collections.abc import Iterable
from typing import Any

from console.language.device_text import printable_text
from console.language.parameter_index import Parameters
from console.language.whole_numbers import exact, for_json
from console.protocol.messages import Alarm, AlarmState, Event, Limit, Overrides

MOST_EVENTS = 50_000
# Newer fields of a limit have a table of their own, so that every release can still read the table `limits`.
_DETAILS = "CREATE TABLE IF NOT EXISTS limit_details (time REAL, name TEXT, kind TEXT, detail TEXT)"


def fields_of(about: Alarm | Limit) -> dict[str, Any]:
    """The fields, as values that JSON can hold."""
    return {key: for_json(getattr(field, "value", field)) for key, field in vars(about).items()}


class EventStore:
    """The caller commits. Times are seconds since 1970."""

    def __init__(self, database: sqlite3.Connection, parameters: Parameters | None = None) -> None:
        """With `parameters`, what is stored under a former name is given under the present one."""
        self._database, self._parameters = database, parameters or Parameters()

    def _event(self, row: tuple[float, str, int, str, str]) -> Event:
        return Event(*row[:3], self._parameters.present_name(row[3]), row[4])

    def add(self, entries: Iterable[tuple[Event, Alarm | Limit | None]]) -> None:
        rows = []
        for event, about in entries:
            if isinstance(about, Limit):
                self._add_limit(event.time, about)
            alarm = (
                (printable_text(about.key), json.dumps(fields_of(about))) if isinstance(about, Alarm) else (None, None)
            )
            rows.append(
                (event.time, event.kind, event.priority, printable_text(event.name), printable_text(event.text), *alarm)
            )
        self._database.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def _add_limit(self, time: float, limit: Limit) -> None:
        execute = self._database.execute
        detail = json.dumps({"value": for_json(limit.value), "listed": limit.listed, "default": limit.default})
        execute("INSERT INTO limits VALUES (?, ?, ?, ?)", (time, limit.name, limit.kind, limit.value))
        execute(_DETAILS)
        execute("INSERT INTO limit_details VALUES (?, ?, ?, ?)", (time, limit.name, limit.kind, detail))

    def between(self, start: float, end: float, most: int = MOST_EVENTS, kind: str = "%") -> list[Event]:
        """Returns the latest `most` events of that time, oldest first."""
        query = "SELECT time, kind, priority, name, text FROM events WHERE time BETWEEN ? AND ? AND kind LIKE ?"
        rows = self._database.execute(f"{query} ORDER BY time DESC, rowid DESC LIMIT ?", (start, end, kind, most))
        return [self._event(row) for row in rows][::-1]

    def raised(self, start: float, end: float) -> Iterable[tuple[float, str]]:
        query = "SELECT time, name FROM events WHERE time BETWEEN ? AND ? AND kind = 'RAISED' ORDER BY time"
        rows = self._database.execute(query, (start, end))
        return ((time, self._parameters.present_name(name)) for time, name in rows)

    def next_raised(self, after: float) -> list[Event]:
        query = "SELECT time, kind, priority, name, text FROM events WHERE time > ? AND kind = 'RAISED' ORDER BY time"
        return [self._event(row) for row in self._database.execute(f"{query} LIMIT 1", (after,))]

    def alarms_at(self, time: float) -> tuple[list[Alarm], int]:
        """The alarms that were not NORMAL, and the highest serial so far."""
        latest = "SELECT max(rowid) FROM events WHERE key IS NOT NULL AND time <= ? GROUP BY key"
        rows = self._database.execute(f"SELECT alarm FROM events WHERE rowid IN ({latest}) ORDER BY rowid", (time,))
        alarms = [self._alarm(json.loads(row)) for (row,) in rows]
        standing = {alarm.key: alarm for alarm in alarms}.values()
        return [a for a in standing if a.state is not AlarmState.NORMAL], max((a.serial for a in alarms), default=0)

    def _alarm(self, fields: dict[str, Any]) -> Alarm:
        numbers = {key: exact(fields[key]) for key in ("value", "limit") if isinstance(fields[key], int)}
        name = self._parameters.present_name(fields["name"])
        return Alarm(**{**fields, **numbers, "name": name, "state": AlarmState(fields["state"])})

    def limits_at(self, time: float) -> Overrides:
        """The limits that LIMIT had changed, as they were in force at that time."""
        execute, details = self._database.execute, {}
        if execute("SELECT 1 FROM sqlite_master WHERE name = 'limit_details'").fetchone():
            details = {row[:3]: json.loads(row[3]) for row in execute("SELECT * FROM limit_details ORDER BY rowid")}
        latest: Overrides = {}
        for row in execute("SELECT * FROM limits WHERE time <= ? ORDER BY rowid", (time,)):
            name, kind, detail = self._parameters.present_name(row[1]), row[2], details.get(row[:3], {"value": row[3]})
            value = None if detail["value"] is None else exact(detail["value"])
            latest[name, kind] = Limit(name, kind, value, detail.get("listed", ""), detail.get("default", False))
        return {key: limit for key, limit in latest.items() if not limit.default}

    def forget(self, before: float) -> None:
        """Deletes the events before that time, except each alarm's last one, which says what state it was in."""
        kept = "SELECT max(rowid) FROM events WHERE key IS NOT NULL AND time < ? GROUP BY key"
        self._database.execute(f"DELETE FROM events WHERE time < ? AND rowid NOT IN ({kept})", (before, before))
