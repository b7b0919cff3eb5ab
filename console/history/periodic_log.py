"""The periodic log: one row for each period, with totals. It is computed from history, so a restart loses nothing."""

import csv
import io
import json
import math
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from console.history.database import read_fact
from console.history.samples import GOOD, SampleStore
from console.language.atomic_files import write_atomically
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.plant.settings import LogSettings
from console.procedures.records import spreadsheet_safe

MOST_ROWS_AT_ONCE = 500
_PER = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400}


def total_of(parameter: Parameter) -> tuple[str, float]:
    """The units of a parameter's total, and the seconds in its rate: t/h gives t, 3600. Others give unit-hours."""
    amount, _, per = parameter.units.rpartition("/")
    if amount and per in _PER:
        return amount, _PER[per]
    return f"{parameter.units} h".strip(), 3600


def local_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).astimezone().isoformat(" ", "seconds")


class PeriodicLog:
    def __init__(self, settings: LogSettings, parameters: Parameters, store: SampleStore, folder: Path | None) -> None:
        self.period, self._store, self._folder = settings.period, store, folder
        self._values = [parameters[name] for name in settings.parameters] or list(parameters)
        self._totals = [parameters[name] for name in settings.totals]
        self._renamed = {_total_heading(p, old): _total_heading(p, p.name) for p in self._totals for old in p.was}

    def catch_up(self, now: float) -> None:
        """Adds the rows that are due. The caller commits."""
        database, period = self._store.database, self.period
        last = database.execute("SELECT time, cells FROM log ORDER BY time DESC LIMIT 1").fetchone()
        begun = read_fact(database, "log begun")
        if begun is None:
            database.execute("INSERT INTO facts VALUES ('log begun', ?)", (now,))
            return
        time, cells = (last[0], json.loads(last[1])) if last else (begun, {})
        days = set()
        for _ in range(MOST_ROWS_AT_ONCE):
            offset = datetime.fromtimestamp(time).astimezone().utcoffset()  # rows fall on round local times
            shift = offset.total_seconds() if offset else 0.0
            due = (math.floor((time + shift) / period + 1e-6) + 1) * period - shift
            if due > now:
                break
            totals = {self._renamed.get(heading, heading): total for heading, total in cells.items()}
            cells = {**self._snapshot(due)}
            cells |= {heading: totals.get(heading, 0.0) + more for heading, more in self._amounts(time, due).items()}
            database.execute("INSERT OR REPLACE INTO log VALUES (?, ?)", (due, json.dumps(cells)))
            time = due
            if not any(cells[_heading(parameter)] for parameter in self._values):
                time = max(time, self._next_sample(time, now) - 0.001)  # a whole outage gets one empty row
            days.add(datetime.fromtimestamp(due).replace(hour=0, minute=0, second=0, microsecond=0))
        for day in days if self._folder else ():
            end = day.replace(hour=23, minute=59, second=59).timestamp() + 0.999
            table = read_log(self._store, day.timestamp(), end)
            write_atomically(Path(self._folder or "", "logs", f"{day:%Y-%m-%d}.csv"), log_as_csv(*table))

    def _next_sample(self, after: float, now: float) -> float:
        start, end = round(after * 1000), round(now * 1000)
        outlines = (self._store.outline(p.name, start, end, 1000) for p in (*self._values, *self._totals))
        return min(
            (int(times[~np.isnan(values)][0]) / 1000 for times, values in outlines if (values == values).any()),
            default=after,
        )

    def _snapshot(self, time: float) -> dict[str, str]:
        cells = {}
        for parameter in self._values:
            found = self._store.of(parameter, round(time * 1000), round(time * 1000))
            cells[_heading(parameter)] = parameter.format(found[-1][1]) if found and found[-1][2] == GOOD else ""
        return cells

    def _amounts(self, start: float, end: float) -> dict[str, float]:
        """Integrates each totalled parameter over the period. Time without a good value adds nothing."""
        amounts, first, last = {}, round(start * 1000), round(end * 1000)
        for parameter in self._totals:
            samples, (_, per) = self._store.between(parameter.name, first, last), total_of(parameter)
            held = np.diff(np.maximum(samples["time"], first), append=last) / 1000
            amount = np.where(samples["quality"] == GOOD, samples["value"], 0.0) @ held / per
            amounts[_total_heading(parameter, parameter.name)] = float(amount)
        return amounts


def _total_heading(parameter: Parameter, name: str) -> str:
    return f"Total {name} ({total_of(parameter)[0]})"


def _heading(parameter: Parameter) -> str:
    return f"{parameter.name} ({parameter.units})" if parameter.units else parameter.name


def read_log(store: SampleStore, start: float, end: float) -> tuple[list[str], list[list[str]]]:
    """Returns the headings and the rows."""
    found = store.database.execute("SELECT time, cells FROM log WHERE time BETWEEN ? AND ? ORDER BY time", (start, end))
    rows = [{"Time": local_time(time), **json.loads(cells)} for time, cells in found]
    headings = list(dict.fromkeys(["Time", *(heading for row in rows for heading in row)]))
    cells = ([row.get(heading, "") for heading in headings] for row in rows)
    return headings, [[cell if isinstance(cell, str) else f"{cell:.3f}" for cell in row] for row in cells]


def log_as_csv(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(spreadsheet_safe, row) for row in (headings, *rows))
    return text.getvalue().encode("utf-8-sig")
