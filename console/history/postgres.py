"""The tables in PostgreSQL: writes each row exactly once, and reads rows back.

docs/administrator/postgresql.md lists the tables.
"""

import json
from collections.abc import Container, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import psycopg

from console.history import audit_file
from console.history.audit_file import without_controls
from console.history.postgres_queue import Batch
from console.history.samples import GOOD, QUALITIES
from console.language.faults import cause_of
from console.language.parameters import SENT, Parameter
from console.language.readings import Value
from console.language.whole_numbers import read_digits
from console.plant.settings import StorageSettings

FORMAT = 1
Error = psycopg.Error
_EPOCH, _MILLISECOND = datetime.fromtimestamp(0, UTC), timedelta(milliseconds=1)
# These are set in each session, since a server, a database or a role may have other defaults.
_SESSION = {
    "synchronous_commit": "on",  # a committed batch is deleted from the local queue, so the commit must be durable
    "idle_in_transaction_session_timeout": "60s",
    "statement_timeout": "0",
    "lock_timeout": "0",
    "default_transaction_isolation": "read committed",
    "DateStyle": "ISO, YMD",
    "TimeZone": "UTC",
    "extra_float_digits": "3",  # with less, a number is rounded as it is read
    "standard_conforming_strings": "on",
}
_SCHEMA = f"""
CREATE TABLE opconsole_format AS SELECT {FORMAT} AS version;
CREATE TABLE opconsole_progress (source bigint PRIMARY KEY, batch bigint NOT NULL);
CREATE TABLE opconsole_samples (
    plant text, name text, time timestamptz, value double precision, text text, quality text, id bigserial
);
CREATE INDEX ON opconsole_samples (plant, name, time);
CREATE TABLE opconsole_events (
    plant text, time timestamptz, kind text, priority integer, name text, text text, detail json, id bigserial
);
CREATE INDEX ON opconsole_events (plant, time);
CREATE TABLE opconsole_audit (
    plant text, trail text, number bigint, time timestamptz, kind text, who text, place text, mode text, name text,
    old text, new text, text text, hash text PRIMARY KEY
);
CREATE INDEX ON opconsole_audit (trail, number);
"""


def _moment(milliseconds: float) -> datetime:
    return _EPOCH + _MILLISECOND * round(milliseconds)


def _columns_of(value: float | str | None) -> tuple[float | None, str | None]:
    """The columns `value` and `text`. A whole number that `value` would round also has its digits in `text`."""
    if isinstance(value, str):
        return None, without_controls(value)
    return (float(value), str(value)) if isinstance(value, int) else (value, None)


class Postgres:
    """One connection. Several plants can share a database, each under its name."""

    def __init__(self, settings: StorageSettings, plant: str) -> None:
        self._plant = plant
        self._database = psycopg.connect(
            settings.url,
            password=settings.secret("password"),
            autocommit=True,
            client_encoding="utf8",
            application_name="opconsole",
            connect_timeout=5,
            tcp_user_timeout=15_000,
            keepalives_idle=5,
            keepalives_interval=5,
        )
        try:
            self._database.execute("; ".join(f"SET {name} = '{value}'" for name, value in _SESSION.items()))
        except psycopg.Error:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def _one(self, query: str, *values: object) -> Any:
        row = self._database.execute(query, values).fetchone()
        return row[0] if row else None

    def ping(self) -> None:
        self._one("SELECT 1")

    def prepare(self) -> None:
        """Creates the tables. A database that could not store every row is refused now, and not when that row comes."""
        if (encoding := self._one("SHOW server_encoding")) not in ("UTF8", "SQL_ASCII"):
            way_out = "make one with `createdb --encoding UTF8 --template template0`"
            raise psycopg.DataError(f"its encoding is {encoding}, which cannot hold every text; {way_out}")
        if self._one("SELECT pg_is_in_recovery() OR current_setting('transaction_read_only')::bool"):
            raise psycopg.DataError("it is read-only")
        with self._database.transaction():
            self._one("SELECT pg_advisory_xact_lock(hashtext('opconsole'))")
            if self._one("SELECT to_regclass('opconsole_format')") is None:
                self._database.execute(_SCHEMA)
        if (version := self._one("SELECT max(version) FROM opconsole_format")) != FORMAT:
            raise psycopg.DataError(f"its tables have format {version}, and this version writes {FORMAT}")

    def progress(self, source: int) -> int:
        """The number of the last batch stored from that file. It waits for any commit of an earlier connection."""
        claim = "INSERT INTO opconsole_progress VALUES (%s, 0) ON CONFLICT (source)"
        return int(self._one(f"{claim} DO UPDATE SET batch = opconsole_progress.batch RETURNING batch", source))

    def store_history(self, source: int, batches: Sequence[Batch], sent: Container[str] = ()) -> None:
        """Stores the rows and the batch number in one transaction, so that a batch which is sent again is skipped.

        `sent` names the parameters whose values were sent, and not read.
        """
        with self._database.transaction(), self._database.cursor() as cursor:
            stored = self.progress(source)
            batches = [batch for batch in batches if batch[0] > stored]
            with cursor.copy("COPY opconsole_samples (plant, name, time, value, text, quality) FROM STDIN") as copy:
                for name, time, value, quality in (row for batch in batches for row in batch[1]):
                    word = SENT if name in sent and quality == GOOD else QUALITIES[quality]
                    copy.write_row((self._plant, name, _moment(time), *_columns_of(value), word))
            columns = "plant, time, kind, priority, name, text, detail"
            with cursor.copy(f"COPY opconsole_events ({columns}) FROM STDIN") as copy:
                for time, kind, priority, name, text, detail in (row for batch in batches for row in batch[2]):
                    texts = (without_controls(name), without_controls(text), detail and json.dumps(detail))
                    copy.write_row((self._plant, _moment(time * 1000), kind, priority, *texts))
            if batches:
                cursor.execute("UPDATE opconsole_progress SET batch = %s WHERE source = %s", (batches[-1][0], source))

    def store_audit(self, first_hash: str, rows: Sequence[audit_file.Row]) -> None:
        """A trail is identified by the hash of its first entry, and an entry by its own hash."""
        insert = f"INSERT INTO opconsole_audit VALUES ({', '.join(['%s'] * 13)}) ON CONFLICT DO NOTHING"
        with self._database.transaction(), self._database.cursor() as cursor:
            cursor.executemany(insert, [(self._plant, first_hash, row[0], _moment(row[1]), *row[2:]) for row in rows])

    def _stream(self, query: str, *values: object) -> Iterator[Any]:
        with self._database.transaction(), self._database.cursor("reading") as cursor:
            cursor.itersize = 2000
            yield from cursor.execute(query, values)

    def audit_hashes(self, first_hash: str) -> Iterator[tuple[int, str]]:
        """Yields each entry's number and hash, the newest first."""
        query = "SELECT number, hash FROM opconsole_audit WHERE trail = %s ORDER BY number DESC"
        return self._stream(query, first_hash)

    def trails(self) -> list[str]:
        """The plant's audit trails. A new one starts whenever the plant gets a new data folder."""
        query = "SELECT trail FROM opconsole_audit WHERE plant = %s GROUP BY trail ORDER BY min(time)"
        return [trail for (trail,) in self._stream(query, self._plant)]

    def audit(self, first_hash: str) -> Iterator[audit_file.Row]:
        query = f"SELECT {', '.join(audit_file.COLUMNS)}, hash FROM opconsole_audit WHERE trail = %s ORDER BY number"
        for number, time, *rest in self._stream(query, first_hash):
            yield number, (time - _EPOCH) // _MILLISECOND, *rest

    def samples(self, parameter: Parameter, start: int, end: int) -> Iterator[tuple[str, int, Value | None, int]]:
        """Starts with the sample in force at `start`. Former names are included, and an array is given as text."""
        where, names = "FROM opconsole_samples WHERE plant = %s AND name = ANY(%s)", [parameter.name, *parameter.was]
        since = f"coalesce((SELECT max(time) {where} AND time <= %s), %s)"
        query = f"SELECT time, value, text, quality {where} AND time BETWEEN {since} AND %s ORDER BY time, id"
        rows = self._stream(query, *[self._plant, names] * 2, *map(_moment, (start, start, end)))
        for time, value, text, quality in rows:
            held = value if text is None else text if value is None else read_digits(text)
            moment = (time - _EPOCH) // _MILLISECOND
            yield parameter.name, moment, held, GOOD if quality == SENT else QUALITIES.index(quality)


def cause(error: Exception) -> str:
    """The cause alone. libpq's message has several lines, with advice."""
    text = (cause_of(error) or type(error).__name__).splitlines()[0]
    return text.rpartition("failed: ")[2].removeprefix("FATAL:").strip()
