"""Writes and reads the process's history in a thread of its own, so that a slow or full disk never delays control."""

import logging
import math
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from console.history import postgres_queue
from console.history.database import FILE, connect, read_fact
from console.history.events import EventStore
from console.history.periodic_log import PeriodicLog
from console.history.samples import BAD, GAP, SampleStore
from console.language.faults import cause_of
from console.language.readings import Value
from console.plant.plant import Plant
from console.protocol.messages import Alarm, Event, Limit

FLUSH_PERIOD = 0.4
COMPACT_PERIOD = 60.0
COMPACT_SAMPLES = 200_000
MOST_UNWRITTEN = 500_000
FORGET_PERIOD = 3600.0
FAULT_ALARM_TIME = 60.0  # seconds for which a failure keeps the alarm raised
CLOCK_JUMP_GRACE = 86400.0  # seconds to correct a clock that jumped ahead, before history is deleted as too old
_DISK_ERRORS = (sqlite3.Error, OSError)
_VALUE_ERRORS = (sqlite3.DataError, sqlite3.InterfaceError, sqlite3.ProgrammingError)
log = logging.getLogger(__name__)

Row = tuple[str, int, Value | None, int]
EventRecord = tuple[Event, Alarm | Limit | None]


class Faults:
    """Failures that the disk did not cause. Each keeps the alarm raised for a while, and is logged once meanwhile."""

    def __init__(self) -> None:
        self._text, self._until = "", 0.0

    @property
    def recent(self) -> str:
        return self._text if time.monotonic() < self._until else ""

    def note(self, what: str, error: Exception) -> str:
        if not self.recent:
            log.error("%s", what, exc_info=error)
            self._text, self._until = f"{what}; process.log says why", time.monotonic() + FAULT_ALARM_TIME
        return self._text


class Archive:
    """Without a folder, the history is kept in memory. `call` runs a function on the engine's thread."""

    def __init__(
        self, plant: Plant, folder: Path | None, call: Callable[[Callable[[], None]], None], *, records: bool = True
    ) -> None:
        self._plant, self._folder, self._call = plant, folder, call
        self.trouble = ""  # why nothing can be written just now
        self.records, self._spools = records, bool(folder and plant.settings.storage)
        self.shipped: Callable[[], int] = lambda: 0  # the last queued batch that PostgreSQL has stored
        try:
            self._database = connect(folder, timeout=0.2)
        except (sqlite3.Error, OSError) as error:
            self.trouble, self._folder, self._database = f"{FILE} cannot be opened: {error}", None, connect(None)
        self._open_error, self._faults = self.trouble, Faults()
        self.samples = SampleStore(self._database, plant.parameters)
        self.events = EventStore(self._database, plant.parameters)
        self._maybe_texts = [p for p in plant.parameters if not p.scalar or "type" in p.device_columns]
        self._rows: list[Row] = []
        self._happenings: list[EventRecord] = []
        self._uncompacted, self._offset = 0, math.inf
        self._compacted_at, self._pruned_at, self._now = time.monotonic(), -FORGET_PERIOD, 0.0
        self._log: PeriodicLog | None = None
        if plant.settings.log and records and self._folder:
            self._log = PeriodicLog(plant.settings.log, plant.parameters, self.samples, self._folder)
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)

    def start(self) -> None:
        """Starts the thread. Before this call, the engine's thread may read the stores directly."""
        alive = read_fact(self._database, "alive")
        if alive and self.records:  # the last process did not close: nothing is known from its last commit on
            self._rows += self.gaps(alive + 0.001)
        self._thread.start()

    def gaps(self, now: float) -> list[Row]:
        return [(parameter.name, round(now * 1000), None, GAP) for parameter in self._plant.parameters]

    def add(self, rows: list[Row], happenings: list[EventRecord], now: float) -> None:
        def take() -> None:
            self._rows += rows
            self._happenings += happenings
            self._now = now

        if self.records:
            self._jobs.put(take)

    def ask(self, question: Callable[[], Any], then: Callable[[Any], None], *, durable: bool = False) -> None:
        """Writes what is waiting, then runs `question`. `then` gets its result or error, on the engine's thread."""

        def work() -> None:
            self._flush(durable=durable)
            try:
                self._database.execute("BEGIN")  # one view of the file, though another process may be writing
                answer = question()
            except Exception as error:
                log.warning("history cannot be read", exc_info=True)
                answer = error
            self._database.rollback()
            self._call(lambda: then(answer))

        self._jobs.put(work)

    def close(self, now: float) -> None:
        self.add(self.gaps(now), [], now)
        self._jobs.put(None)
        if self._folder:
            self._thread.join(10)

    def _run(self) -> None:
        due = time.monotonic()
        while True:
            try:
                job = self._jobs.get(timeout=max(due - time.monotonic(), 0) if self._now or self._rows else None)
                if job is None:
                    break
                job()
            except queue.Empty:
                pass
            if time.monotonic() >= due:
                self._flush(tidy=True)
                due = time.monotonic() + FLUSH_PERIOD
        self._flush(closing=True)
        self._database.close()

    def _flush(self, *, durable: bool = False, tidy: bool = False, closing: bool = False) -> None:
        if not self.records or not (self._now or self._rows):
            return
        database, rows, now = self._database, self._rows, self._now
        if len(rows) + len(self._happenings) > MOST_UNWRITTEN:
            # What cannot be kept becomes a gap. Each value and each alarm goes on from its newest state.
            newest = {row[0]: row for row in rows}
            gaps = {name: (name, moment, None, GAP) for name, moment, _, _ in reversed(rows)}
            rows = self._rows = [*gaps.values(), *newest.values()]
            latest = self._happenings[-MOST_UNWRITTEN // 2 :]
            by_alarm = {getattr(about, "key", event): (event, about) for event, about in latest}
            self._happenings = list(by_alarm.values())
        try:
            database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            with database:
                database.execute("BEGIN")
                if self._spools:
                    postgres_queue.prepare(database)
                    postgres_queue.drop(database, self.shipped())
                self._store(rows, self._happenings)
                if closing:
                    database.execute("DELETE FROM facts WHERE name = 'alive'")
                elif now:
                    database.execute("INSERT OR REPLACE INTO facts VALUES ('alive', ?)", (now,))
            self._uncompacted += len(rows)
            self._rows, self._happenings, self._now = [], [], 0.0
            if tidy and now:
                with database:
                    self._tidy(now)
            self.trouble = self._open_error or self._faults.recent
        except _DISK_ERRORS as error:
            self.samples.clear_caches()
            if "locked" not in str(error):  # an import holds the file for a while; the samples wait here
                self.trouble = f"history cannot be written: {cause_of(error)}"
        except Exception as error:
            self.samples.clear_caches()
            self.trouble = self._faults.note("history could not be tidied", error)

    def _store(self, rows: list[Row], happenings: list[EventRecord]) -> None:
        """If a batch fails, it is halved until the item at fault is found, so that only that item is lost."""
        if not (rows or happenings):
            return
        self._database.execute("SAVEPOINT batch")
        try:
            self.samples.append(rows, [p.name for p in self._maybe_texts if not p.scalar])
            self.events.add(happenings)
            if self._spools:
                postgres_queue.add(self._database, rows, happenings)
        except Exception as error:
            if isinstance(error, _DISK_ERRORS) and not isinstance(error, _VALUE_ERRORS):
                raise
            self._database.execute("ROLLBACK TO batch")
            self.samples.clear_caches()
            if len(rows) + len(happenings) > 1:
                half, others = len(rows) // 2, (len(happenings) + bool(rows)) // 2
                self._store(rows[:half], happenings[:others])
                self._store(rows[half:], happenings[others:])
            else:
                name = rows[0][0] if rows else happenings[0][0].name
                self._faults.note(f"a {'value' if rows else 'message'} of {name} could not be stored", error)
                if rows and rows[0][2] is not None:  # store BAD, or the previous value would seem to go on
                    self._store([(name, rows[0][1], None, BAD)], [])
        self._database.execute("RELEASE batch")

    def _tidy(self, now: float) -> None:
        ticks = time.monotonic()
        if self._uncompacted > COMPACT_SAMPLES or ticks - self._compacted_at > COMPACT_PERIOD:
            self._uncompacted, self._compacted_at = 0, ticks
            self.samples.compact()
        if now - ticks > self._offset + CLOCK_JUMP_GRACE:
            self._pruned_at = ticks + CLOCK_JUMP_GRACE
        self._offset = now - ticks
        if ticks - self._pruned_at > FORGET_PERIOD:
            self._pruned_at, before = ticks, now - (self._plant.settings.history.retention if self._folder else 86400)
            self.samples.forget(round(before * 1000))
            self.events.forget(before)
        if self._log:
            self._log.catch_up(now)
