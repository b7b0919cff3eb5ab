"""Copies history, alarms and the audit trail from the data folder to PostgreSQL, in a thread of its own."""

import logging
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from console.history import audit_file, database, postgres_queue
from console.plant.links.kinds import missing_library
from console.plant.plant import Plant

if TYPE_CHECKING:
    from console.history.postgres import Postgres

PERIOD = 0.5
RETRY = 2.0
MOST_ROWS = 5000  # in one transaction
SILENCE = 15.0  # seconds without an answer, after which the database counts as in trouble
log = logging.getLogger(__name__)


class PostgresCopier:
    """Only reads the data folder. The archive deletes the queued batches up to the number `shipped`."""

    def __init__(self, plant: Plant, data: Path) -> None:
        assert plant.settings.storage
        self._settings = plant.settings.storage.placed(plant.folder.root, data)
        self._name, self._data = plant.name, data
        self._write_only = {parameter.name for parameter in plant.parameters if not parameter.readable}
        self.shipped, self._failure, self._heard_at = 0, "", time.monotonic()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="database", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str:
        return self._failure or "it does not answer" * (time.monotonic() - self._heard_at > SILENCE)

    def close(self, timeout: float) -> None:
        """Whatever has not been copied within the time-out is copied after the next start."""
        self._ending.set()
        self._thread.join(0 if self.trouble else timeout)

    def _run(self) -> None:
        if missing := missing_library("PostgreSQL", "postgres", ["psycopg"]):
            self._failure = missing
            return
        from console.history import postgres

        while True:
            try:
                with closing(postgres.Postgres(self._settings, self._name)) as server:
                    self._serve(server)
                return
            except Exception as error:
                if not self._failure and not isinstance(error, postgres.Error | OSError | sqlite3.Error):
                    log.exception("the copy to the database failed")
                self._failure = self._settings.redact(postgres.cause(error))
                if self._ending.wait(RETRY):
                    return

    def _serve(self, server: "Postgres") -> None:
        server.prepare()
        with closing(database.connect(self._data)) as history, closing(audit_file.connect(self._data)) as audit:
            source, stored, first_hash = 0, None, None
            while True:
                ending, batches, rows = self._ending.is_set(), [], []
                if not source and (source := postgres_queue.source_of(history)):
                    self.shipped = server.progress(source)
                if source and (batches := postgres_queue.after(history, self.shipped, MOST_ROWS)):
                    server.store_history(source, batches, self._write_only)
                    self.shipped = batches[-1][0]
                first_hash = first_hash or next((row[-1] for row in list(audit_file.rows_after(audit, 0, 1))), None)
                if first_hash:
                    stored = _last_shared(server, first_hash, audit) if stored is None else stored
                    if rows := list(audit_file.rows_after(audit, stored, MOST_ROWS)):
                        server.store_audit(first_hash, rows)
                        stored = rows[-1][0]
                server.ping()
                self._failure, self._heard_at = "", time.monotonic()
                if max(len(rows), sum(len(batch[1]) + len(batch[2]) for batch in batches)) < MOST_ROWS:
                    if ending:
                        return
                    self._ending.wait(PERIOD)


def _last_shared(server: "Postgres", first_hash: str, audit: sqlite3.Connection) -> int:
    """The last entry that both have. A file restored from a backup differs after it, and the database keeps both."""
    with closing(server.audit_hashes(first_hash)) as hashes:  # type: ignore[type-var]
        query = "SELECT 1 FROM entries WHERE number = ? AND hash = ?"
        return next((pair[0] for pair in hashes if audit.execute(query, pair).fetchall()), 0)
