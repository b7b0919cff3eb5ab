"""A run's record as a table, for CSV and PDF."""

import csv
import io
import re
from collections.abc import Sequence

from console.language.times import stamp
from console.procedures.journal import Entry, Record

COLUMNS = ("Time", "Elapsed s", "Mode", "Place", "Command", "Value", "Outcome")


def facts(record: Record, plant: str) -> list[tuple[str, str]]:
    return [
        ("Plant", plant),
        ("Run", f"{record.id}: {record.command}"),
        ("Mode", record.mode),
        ("Who", record.who),
        ("Started", stamp(record.started)),
        ("Ended", stamp(record.ended) if record.ended else "not yet"),
        ("Outcome", record.outcome or "unfinished"),
        *(("File", f"{source.file}, SHA-256 {source.version}") for source in record.sources.values()),
    ]


def rows(record: Record, entries: Sequence[Entry]) -> list[tuple[str, ...]]:
    return [(stamp(entry.time), f"{entry.elapsed:.1f}", record.mode, *entry[2:]) for entry in entries]


def as_csv(record: Record, entries: Sequence[Entry], plant: str) -> bytes:
    """The record as one table, so that any tool reads it. The facts about the run are its first rows."""
    about = [(stamp(record.started), "0.0", record.mode, "", label, text, "") for label, text in facts(record, plant)]
    text = io.StringIO()
    csv.writer(text).writerows([COLUMNS, *(map(spreadsheet_safe, row) for row in (*about, *rows(record, entries)))])
    return text.getvalue().encode("utf-8-sig")


def spreadsheet_safe(cell: str) -> str:
    """Keeps a spreadsheet from taking text for a formula. A plain number stays a number."""
    like_formula = cell.startswith(("=", "+", "-", "@", "\t", "\r")) and not re.fullmatch(r"-[\d.]+", cell)
    return f"'{cell}" if like_formula else cell
