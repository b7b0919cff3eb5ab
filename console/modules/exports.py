"""Saves a run's record, a debrief or the periodic log, and decides where saved files may go."""

import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from console.history.database import connect
from console.history.periodic_log import log_as_csv, read_log
from console.history.samples import SampleStore
from console.language.atomic_files import save_file
from console.language.faults import InputError
from console.painting.pdf import tables_as_pdf
from console.plant.plant import Plant
from console.procedures import records
from console.procedures.journal import Entry, Record
from console.training.chart import chart
from console.training.debrief import Debrief, clock

_WIDTHS = (17, 6, 0, 17, 30, 14, 24)  # of the PDF's columns; the mode has none, since it is in every page's heading


def output_path(name: str, endings: Sequence[str], folder: Path, *, typed: bool) -> Path:
    """A typed name is relative to the working folder. One from a touch or a file cannot leave `folder`."""
    path = Path(name)
    if path.suffix.lower() not in endings:
        raise InputError(f"{path.name or name} must end in {' or '.join(endings)}")
    if typed:
        return path.expanduser().absolute()
    if len(path.parts) != 1 or path.is_absolute():
        raise InputError("what a touch or a file saves goes into the data folder; give a plain file name")
    return folder / path


def export_paths(record: Record, name: str | None, data: Path, *, typed: bool) -> list[Path]:
    return _pdf_and_csv_paths(name, f"{record.name}-{record.id}", data / "records", typed=typed)


def _pdf_and_csv_paths(name: str | None, stem: str, folder: Path, *, typed: bool) -> list[Path]:
    """Returns the one file that the operator named, or else a PDF and a CSV file called `stem`."""
    names = [name] if name else [f"{stem}.pdf", f"{stem}.csv"]
    return [output_path(file, (".pdf", ".csv"), folder, typed=typed and bool(name)) for file in names]


def export_record(record: Record, entries: Sequence[Entry], plant: str, paths: Sequence[Path]) -> str:
    for path in paths:
        if path.suffix.lower() == ".csv":
            content = records.as_csv(record, entries, plant)
        else:
            title = f"{plant}: {record.name}, run {record.id} ({record.mode})"
            columns = list(zip(records.COLUMNS, _WIDTHS, strict=True))
            content = tables_as_pdf(title, records.facts(record, plant), [(columns, records.rows(record, entries))])
        save_file(path, content)
    return _saved(paths)


def export_debrief(debrief: Debrief, plant: str, path: Path) -> str:
    session = debrief.training_session
    assert session
    facts = [
        ("Result", f"{debrief.outcome}, {debrief.score}"),
        ("Time", f"{clock(session.seconds)} of {clock(session.number)}, on the simulator"),
        ("Saved", time.strftime("%Y-%m-%d %H:%M %Z")),
    ]
    tables = [
        ([(heading, float(abs(share))) for heading, share in columns.items()], rows)
        for columns, rows in (debrief.objectives, debrief.alarms, debrief.outside, debrief.story)
        if rows
    ]
    title = f"{plant}: debrief of {session.text}"
    save_file(path, tables_as_pdf(title, facts, tables, partial(chart, debrief)))
    return _saved([path])


def log_paths(name: str | None, data: Path, *, typed: bool) -> list[Path]:
    return _pdf_and_csv_paths(name, time.strftime("log-%Y%m%d-%H%M%S"), data / "logs", typed=typed)


def export_log(plant: Plant, data: Path, start: float, end: float, paths: Sequence[Path]) -> str:
    if plant.settings.log is None:
        raise InputError("this plant keeps no periodic log; add a [log] table to plant.toml")
    try:
        with closing(connect(data)) as database:
            headings, rows = read_log(SampleStore(database), start, end)
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"the log cannot be read: {error}") from None
    if not rows:
        raise InputError("the periodic log has no rows in that time")
    for path in paths:
        if path.suffix.lower() == ".csv":
            save_file(path, log_as_csv(headings, rows))
            continue
        groups = [[0, *range(first, min(first + 8, len(headings)))] for first in range(1, len(headings), 8)]
        tables = [
            ([(headings[n], 10.0 if n else 15.0) for n in group], [[row[n] for n in group] for row in rows])
            for group in groups
        ]
        facts = [("From", rows[0][0]), ("To", rows[-1][0])]
        save_file(path, tables_as_pdf(f"{plant.name}: periodic log", facts, tables))
    return _saved(paths)


def _saved(paths: Sequence[Path]) -> str:
    return f"Saved {paths[0]}" + "".join(f" and {path.name}" for path in paths[1:])
