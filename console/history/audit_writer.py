"""Writes the audit trail in a thread of its own. All the entries that are waiting go into one commit."""

import sqlite3
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from console.history import audit_file
from console.language.faults import cause_of

RETRY = 0.5
MOST_UNWRITTEN = 100_000


class AuditWriter:
    """Any thread may call its methods. `call` runs a function on the engine's thread."""

    def __init__(self, folder: Path, call: Callable[[Callable[[], None]], None]) -> None:
        self.folder, self._call = folder, call
        self.trouble = ""  # why nothing can be written just now
        self._change = threading.Condition()
        self._waiting: list[tuple[int, Sequence[str]]] = []
        self._callbacks: list[tuple[int, Callable[[], None]]] = []
        self.added = self._stored = 0
        self._open = True
        with suppress(sqlite3.Error, OSError):  # create the file now, for readers; the thread reports any failure
            audit_file.connect(folder, writes=True).close()
        self._thread = threading.Thread(target=self._run, name="audit", daemon=True)
        self._thread.start()

    def add(self, time: float, *texts: str) -> int:
        """Returns a ticket for `wait`."""
        with self._change:
            if len(self._waiting) >= MOST_UNWRITTEN:
                return 2**62
            self._waiting.append((round(time * 1000), texts))
            self.added += 1
            self._change.notify_all()
            return self.added

    def wait(self, ticket: int, timeout: float) -> bool:
        """Waits for the entry with that ticket, and returns whether it is on disk."""
        with self._change:
            self._change.wait_for(lambda: self._stored >= ticket or self.trouble, timeout)
            return self._stored >= ticket

    def after(self, then: Callable[[], None]) -> None:
        """Calls `then` once all the entries so far are on disk, or writing has failed."""
        with self._change:
            if self._stored < self.added and not self.trouble:
                self._callbacks.append((self.added, then))
                return
        then()

    def close(self) -> None:
        with self._change:
            self._open = False
            self._change.notify_all()
        self._thread.join(5)

    def _run(self) -> None:
        database = None
        while True:
            with self._change:
                self._change.wait_for(lambda: not self._open, RETRY if self.trouble else 0)
                self._change.wait_for(lambda: self._waiting or not self._open)
                batch, last = self._waiting[:], not self._open
            try:
                database = database or audit_file.connect(self.folder, writes=True)
                audit_file.append(database, batch)
                trouble = ""
            except Exception as error:  # any failure must be reported to the waiting callers
                batch, trouble = [], f"the audit trail cannot be written: {cause_of(error)}"
            with self._change:
                del self._waiting[: len(batch)]
                self._stored, self.trouble = self._stored + len(batch), trouble
                while self._callbacks and (trouble or self._callbacks[0][0] <= self._stored):
                    self._call(self._callbacks.pop(0)[1])
                self._change.notify_all()
            if last:
                break
        if database:
            database.close()
