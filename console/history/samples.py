"""Stores samples, and reads any stretch of them back at a cost that does not grow with its length.

New samples are appended as one blob for each commit. From time to time they are sorted into compressed chunks, one
parameter to a chunk, and into summaries: the lowest and the highest value of each bucket, at five widths.
Text, arrays, and the digits of a whole number that a float would round are rows of the table `texts`.
Times are milliseconds since 1970, in UTC.
"""

import re
import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from console.language.arrays import Array
from console.language.device_text import printable_text
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type
from console.language.readings import Value
from console.language.whole_numbers import LEAST_WHOLE, Whole, read_digits
from console.protocol.words import read_value, spell_value

GOOD, STALE, BAD, GAP, END = range(5)  # GAP: nothing was recording. END: an imported table stops.
QUALITIES = ("GOOD", "STALE", "BAD", "GAP", "GAP")
SAMPLE = np.dtype([("name", "<i4"), ("time", "<i8"), ("value", "<f8"), ("quality", "u1")])
WIDTHS = (20_000, 120_000, 600_000, 3_600_000, 21_600_000)
LONGEST_CHUNK = 3_600_000
Samples = NDArray[Any]  # an array of SAMPLE
Line = tuple[NDArray[np.int64], NDArray[np.float64]]  # times and values
Sample = tuple[int, Value | None, int]  # time, value, quality
_MERGE = """INSERT INTO summaries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    low = coalesce(min(low, excluded.low), low, excluded.low),
    high = coalesce(max(high, excluded.high), high, excluded.high),
    last = iif(excluded.last_time >= last_time, excluded.last, last),
    last_time = max(last_time, excluded.last_time), broken = max(broken, excluded.broken)"""


def _pack(samples: Samples) -> bytes:
    columns = np.diff(samples["time"], prepend=0), samples["value"], samples["quality"]
    return zlib.compress(b"".join(column.tobytes() for column in columns), 1)


def _unpack(blob: bytes) -> Samples:
    data = zlib.decompress(blob)
    samples = np.zeros(count := len(data) // 17, SAMPLE)
    samples["time"] = np.frombuffer(data, "<i8", count).cumsum()
    samples["value"] = np.frombuffer(data, "<f8", count, 8 * count)
    samples["quality"] = np.frombuffer(data, "u1", count, 16 * count)
    return samples


def _run_starts(*keys: NDArray[Any]) -> NDArray[np.intp]:
    """The index at which each run of equal keys starts."""
    changes = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return np.flatnonzero(np.concatenate(([True], changes)))


def _name_filter(ids: Sequence[int], imported: bool | None = None) -> str:
    return f"name IN ({', '.join(map(str, ids))})" + ("" if imported is None else f" AND imported = {imported:d}")


def _text_of(value: Value | None) -> str | None:
    return None if value is None else printable_text(value) if isinstance(value, str) else spell_value(value)


def _array_in(text: object) -> Array | None:
    """Returns None if the stored text is no array, because the parameter had another type at that time."""
    with suppress(ValueError):
        if isinstance(text, str) and text.startswith("[") and isinstance(array := read_value(text), Array):
            return array
    return None


def _good_values(samples: Samples) -> NDArray[np.float64]:
    return np.where(samples["quality"] == GOOD, samples["value"], np.nan)


def _interleaved(first: Samples, last: Samples, values: tuple[Samples, ...], broken: Samples, is_held: Samples) -> Line:
    """A line through each group's lowest and highest value, then its gap if `broken`, its last value if `is_held`."""
    low, high, final = values
    keep = np.column_stack((np.ones_like(broken), high != low, broken, is_held))
    points = np.column_stack((low, high, np.full(len(low), np.nan), final))
    return np.column_stack((first, first, last, last))[keep], points[keep]


class SampleStore:
    """The caller commits. Given `parameters`, samples stored under a former name are read with the present name."""

    def __init__(self, database: sqlite3.Connection, parameters: Parameters | None = None) -> None:
        self.database = database
        self._former = {parameter.name: parameter.was for parameter in parameters or () if parameter.was}
        self._ids: dict[str, int] = {}
        self._recent: dict[int, Samples] = {}
        self._joined: Samples = np.zeros(0, SAMPLE)

    def id_of(self, name: str, *, create: bool = False) -> int:
        if name not in self._ids:
            if create:
                self.database.execute("INSERT OR IGNORE INTO names (name) VALUES (?)", (name.casefold(),))
            if not (row := self.database.execute("SELECT id FROM names WHERE name = ?", (name.casefold(),)).fetchone()):
                return 0
            self._ids[name] = row[0]
        return self._ids[name]

    def _ids_of(self, name: str) -> list[int]:
        return list(dict.fromkeys(map(self.id_of, (name, *self._former.get(name, ())))))

    def _recent_of(self, ids: list[int]) -> Samples:
        recent = self._recent_samples()
        return recent[np.isin(recent["name"], ids) if ids[1:] else recent["name"] == ids[0]]

    def clear_caches(self) -> None:
        self._ids.clear()
        self._recent.clear()

    def append(self, rows: Sequence[tuple[str, int, Value | None, int]], texts: Iterable[str]) -> None:
        """Each row is a name, a time, a value and a quality. `texts` names the parameters that hold text or arrays."""
        ids, is_text = {name: self.id_of(name, create=True) for name in {row[0] for row in rows}}, set(texts)
        numbers = [(ids[n], t, np.nan if v is None else v, q) for n, t, v, q in rows if n not in is_text]
        if numbers:
            self.database.execute("INSERT INTO recent (samples) VALUES (?)", (np.array(numbers, SAMPLE).tobytes(),))
        self.add_texts((ids[n], t, 0, v, q) for n, t, v, q in rows if n in is_text or v.__class__ is Whole)

    def add_texts(self, rows: Iterable[tuple[int, int, int, Value | None, int]]) -> None:
        spelled = [(id, time, imported, _text_of(value), quality) for id, time, imported, value, quality in rows]
        self.database.executemany("INSERT INTO texts VALUES (?, ?, ?, ?, ?)", spelled)

    def _recent_samples(self) -> Samples:
        ids = [id for (id,) in self.database.execute("SELECT id FROM recent ORDER BY id")]
        if ids != list(self._recent):
            known = max((id for id in ids if id in self._recent), default=0)
            fresh = self.database.execute("SELECT id, samples FROM recent WHERE id > ? ORDER BY id", (known,))
            kept = {id: self._recent[id] for id in ids if id <= known}
            self._recent = kept | {id: np.frombuffer(blob, SAMPLE) for id, blob in fresh}
            self._joined = np.frombuffer(b"".join(part.tobytes() for part in self._recent.values()), SAMPLE)
        return self._joined if ids else np.zeros(0, SAMPLE)

    def compact(self) -> None:
        self.add_chunks(self._recent_samples(), imported=False)
        self.database.execute("DELETE FROM recent")

    def add_chunks(self, samples: Samples, *, imported: bool) -> None:
        if not len(samples):
            return
        samples = samples[np.lexsort((samples["time"], samples["name"]))]
        names, times, values = samples["name"], samples["time"], _good_values(samples)
        parts = np.split(samples, _run_starts(names, times // LONGEST_CHUNK)[1:])
        rows = ((int(p["name"][0]), int(p["time"][0]), int(p["time"][-1]), imported, _pack(p)) for p in parts)
        self.database.executemany("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", rows)
        for width in WIDTHS:
            starts = _run_starts(names, times // width)
            ends = np.append(starts[1:], len(samples)) - 1
            columns = (
                *(names[starts], np.full(len(starts), width), times[starts] // width, np.full(len(starts), imported)),
                *(np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts), times[ends], values[ends]),
                np.logical_or.reduceat(np.isnan(values), starts),
            )
            self.database.executemany(_MERGE, zip(*(column.tolist() for column in columns), strict=True))

    def replace_imported(self, name: str, first: int, last: int, samples: Samples) -> None:
        """Rebuilds chunks and summaries for whole buckets of the greatest width, which every other width divides."""
        id, widest, execute = self.id_of(name), WIDTHS[-1], self.database.execute
        start, end = first // widest * widest, (last // widest + 1) * widest - 1
        old = self._between([id], start - 1, end, True)
        old = old[(old["time"] >= start) & ((old["time"] < first) | (old["time"] > last))]
        old["name"] = id  # a chunk does not store the id
        execute("DELETE FROM chunks WHERE name = ? AND imported AND last BETWEEN ? AND ?", (id, start, end))
        summaries = "DELETE FROM summaries WHERE name = ? AND width = ? AND imported AND bucket BETWEEN ? AND ?"
        self.database.executemany(summaries, [(id, width, start // width, end // width) for width in WIDTHS])
        self.add_chunks(np.concatenate((old, samples)), imported=True)

    def between(self, name: str, start: int, end: int, *, imported: bool | None = None) -> Samples:
        """The sample in force at `start`, and those after it up to `end`. `imported` selects imported or recorded."""
        return self._between(self._ids_of(name), start, end, imported)

    def _between(self, ids: list[int], start: int, end: int, imported: bool | None) -> Samples:
        execute, where = self.database.execute, f"FROM chunks WHERE {_name_filter(ids, imported)}"
        before = execute(f"SELECT last {where} AND last <= ? ORDER BY last DESC LIMIT 1", (start,)).fetchone()
        query = f"SELECT samples {where} AND last BETWEEN ? AND ? AND first <= ? ORDER BY rowid"
        chunks = execute(query, (before[0] if before else start, end + LONGEST_CHUNK, end))
        recent = self._recent_of(ids)[: 0 if imported else None]
        samples = np.concatenate([*(_unpack(blob) for (blob,) in chunks), recent])
        samples = samples[np.argsort(samples["time"], kind="stable")]
        first, last = np.searchsorted(samples["time"], (start, end), side="right")
        return samples[max(first - 1, 0) : last]

    def of(self, parameter: Parameter, start: int, end: int, *, imported: bool | None = None) -> list[Sample]:
        """The sample in force at `start`, and those after it up to `end`, as values of the parameter's type."""
        samples = self.listed(parameter.name, start, end, text=not parameter.scalar, imported=imported)
        if parameter.type is not Type.ARRAY:
            return samples
        arrays: list[Sample] = []
        for time, text, quality in samples:
            if quality == STALE:  # a stale sample keeps the array before it
                array = arrays[-1][1] if arrays else self._array_before(parameter.name, time)
            else:
                array = _array_in(text)
            arrays.append((time, array, BAD if array is None and quality < BAD else quality))
        return arrays

    def _array_before(self, name: str, time: int) -> Array | None:
        query = f"SELECT value FROM texts WHERE {_name_filter(self._ids_of(name))} AND time <= ? AND quality != {STALE}"
        row = self.database.execute(f"{query} ORDER BY time DESC, rowid DESC LIMIT 1", (time,)).fetchone()
        return _array_in(row and row[0])

    def listed(self, name: str, start: int, end: int, *, text: bool, imported: bool | None = None) -> list[Sample]:
        if text:
            where = f"FROM texts WHERE {_name_filter(self._ids_of(name), imported)}"
            since = f"coalesce((SELECT max(time) {where} AND time <= :start), :start)"
            query = f"SELECT time, value, quality {where} AND time BETWEEN {since} AND :end ORDER BY time, rowid"
            return self.database.execute(query, {"start": start, "end": end}).fetchall()
        samples = self.between(name, start, end, imported=imported)
        listed: list[Sample] = [(t, v if v == v else None, q) for _, t, v, q in samples.tolist()]
        if (long := np.flatnonzero(np.abs(samples["value"]) >= LEAST_WHOLE)).size:
            digits: dict[tuple[int, float], list[float]] = {}
            for time, text_there, _ in self.listed(name, listed[0][0], end, text=True, imported=imported):
                if isinstance(text_there, str) and re.fullmatch("-?[0-9]{16,39}", text_there):
                    digits.setdefault((time, float(text_there)), []).append(read_digits(text_there))
            for index in long.tolist():
                time, _, quality = listed[index]
                if found := digits.get((time, float(samples["value"][index]))):
                    listed[index] = time, found.pop(0), quality
        return listed

    def outline(self, name: str, start: int, end: int, columns: int) -> Line:
        """A few points that draw the same line as all the samples would, `columns` pixels wide. NaN is a gap."""
        pixel = max((end - start) // columns, 1)
        if width := max((width for width in WIDTHS if width <= pixel), default=0):
            times, values = self._summarised(name, start, end, width, pixel // width)
        else:
            samples = self.between(name, start, end)
            times, values = np.maximum(samples["time"], start), _good_values(samples)
        if len(times) <= 2 * columns:
            return times, values
        # Each pixel keeps its lowest and highest value, any gap, and its last value if the next pixel is empty.
        pixels = (times - start) // pixel
        starts = _run_starts(pixels)
        ends = np.append(starts[1:], len(times)) - 1
        low, high, any_gap = (ufunc.reduceat(values, starts) for ufunc in (np.fmin, np.fmax, np.maximum))
        is_held = np.append(np.diff(pixels[starts]) > 1, True)
        return _interleaved(times[starts], times[ends], (low, high, values[ends]), np.isnan(any_gap), is_held)

    def _summarised(self, name: str, start: int, end: int, width: int, group: int) -> Line:
        ids, execute = self._ids_of(name), self.database.execute
        where = f"FROM summaries WHERE {_name_filter(ids)} AND width = ?"
        query = f"SELECT bucket, last_time, low, high, broken {where} AND bucket BETWEEN ? AND ?"
        if group > 1 or ids[1:]:
            merged = "min(bucket), max(last_time), min(low), max(high), max(broken)"
            query = f"SELECT {merged} FROM ({query}) GROUP BY bucket / {group}"
        rows = execute(query, (width, start // width, end // width - 1)).fetchall()
        bucket, last_time, low, high, broken = np.array([*chain(*rows)], float).reshape(-1, 5).T
        is_held = np.diff(bucket // group, append=np.inf) > 1
        buckets = str((last_time[is_held] // width).astype(int).tolist())
        query = f"SELECT last_time, last {where} AND bucket IN (SELECT value FROM json_each(?))"
        lasts, last = dict(execute(query, (width, buckets))), np.zeros(len(rows))
        last[is_held] = np.array([lasts[time] for time in last_time[is_held].tolist()], float)
        times, values = _interleaved(bucket * width, last_time, (low, high, last), broken > 0, is_held)
        # The last bucket is read sample by sample, since its summary may reach past the end.
        edge, recent = end // width * width - 1, self._recent_of(ids)
        lead, tail = self.between(name, start, start), self.between(name, edge, end)
        recent = recent[(recent["time"] > start) & (recent["time"] <= edge)]
        raw = np.concatenate((recent, tail))
        times = np.concatenate((lead["time"], times, raw["time"])).clip(start, end).astype(np.int64)
        order = np.argsort(times, kind="stable")
        return times[order], np.concatenate((_good_values(lead), values, _good_values(raw)))[order]

    def extent(self) -> tuple[int, int] | None:
        """The times of the first and the last sample."""
        times = self._recent_samples()["time"]
        found = [int(times.min()), int(times.max())] if len(times) else []
        for (id,) in self.database.execute("SELECT id FROM names").fetchall():
            for query in (
                "first FROM chunks WHERE name = ? ORDER BY last",
                "last FROM chunks WHERE name = ? ORDER BY last DESC",
            ):
                found += self.database.execute(f"SELECT {query} LIMIT 1", (id,)).fetchone() or ()
        found += filter(None, self.database.execute("SELECT min(time), max(time) FROM texts").fetchone())
        return (min(found), max(found)) if found else None

    def next_after(self, time: int) -> int:
        """Returns a time such that no sample lies between `time` and it."""
        times = self._recent_samples()["time"]
        stored = "SELECT min(first) FROM chunks WHERE last > ? UNION SELECT min(time) FROM texts WHERE time > ?"
        found = [first for (first,) in self.database.execute(stored, (time, time)) if first is not None]
        return int(min([*found, *times[times > time][:1], 2**62]))

    def forget(self, before: int) -> None:
        """Deletes what was recorded before that time, except each value that was still in force. Imports are kept."""
        for (id,) in self.database.execute("SELECT id FROM names").fetchall():
            for table, time in (("chunks", "last"), ("texts", "time")):
                newest = f"SELECT max({time}) FROM {table} WHERE name = ? AND {time} < ?"
                older = f"DELETE FROM {table} WHERE name = ? AND NOT imported AND {time} < ({newest})"
                self.database.execute(older, (id, id, before))
            old = "DELETE FROM summaries WHERE name = ? AND width = ? AND bucket < ? AND NOT imported"
            self.database.executemany(old, [(id, width, before // width) for width in WIDTHS])
