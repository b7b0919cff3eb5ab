"""`opconsole history` and `opconsole log`: stored history in and out."""

import sqlite3
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from console.cli.support.arguments import (
    DatabaseOption,
    DataOption,
    PlantArgument,
    data_folder,
    open_database,
    open_plant,
)
from console.language.faults import InputError, Report
from console.language.times import LATEST, parse_time, stamp

if TYPE_CHECKING:
    from console.history.samples import SampleStore
    from console.language.parameter_index import Parameters
    from console.language.parameters import Parameter
    from console.plant.plant import Plant

FromOption = Annotated[str | None, typer.Option("--from", metavar="TIME", help="Start: ISO 8601, or -8h for 8 h ago.")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="TIME", help="End: ISO 8601, or -1h for 1 h ago.")]


class Way(StrEnum):
    IMPORT = "import"
    EXPORT = "export"


class Order(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


def _times(start: str | None, end: str | None) -> tuple[float, float]:
    try:
        return parse_time(start, time.time()) if start else 0.0, parse_time(end, time.time()) if end else LATEST
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--from or --to") from None


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """Reports progress as a bar at a terminal, and otherwise as a line every few seconds."""
    from rich.console import Console
    from rich.progress import Progress

    printed_at = time.monotonic()
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("", total=1.0)

        def report(doing: str, share: float) -> None:
            nonlocal printed_at
            bar.update(task, description=doing, completed=share)
            if bar.disable and time.monotonic() - printed_at > 2:
                printed_at = time.monotonic()
                print(f"{doing} {share:.0%}", file=sys.stderr)

        yield report


@contextmanager
def _store(folder: Path, parameters: "Parameters | None" = None) -> Iterator["SampleStore"]:
    from console.history.database import FILE, connect
    from console.history.samples import SampleStore

    try:
        with closing(connect(folder, timeout=30)) as database, database:
            yield SampleStore(database, parameters)
    except sqlite3.Error as error:
        raise InputError(f"{folder / FILE} cannot be used: {error}") from None


@contextmanager
def _fetched(
    plant: "Plant", data: Path, parameters: list["Parameter"], first: float, last: float
) -> Iterator["SampleStore"]:
    """Copies that span of time from the database into a temporary history file."""
    with TemporaryDirectory() as scratch, _store(Path(scratch)) as store:
        with open_database(plant, data) as server:
            for parameter in parameters:
                samples = server.samples(parameter, round(first * 1000), round(last * 1000))
                while rows := list(islice(samples, 100_000)):
                    is_text = not parameter.scalar or any(isinstance(row[2], str) for row in rows)
                    store.append(rows, [parameter.name] * is_text)
                    store.compact()
        store.database.commit()
        yield store


def history(
    plant: PlantArgument,
    way: Annotated[Way, typer.Argument(metavar="import|export", case_sensitive=False)],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="CSV or xlsx, with a time column and a column per parameter.")
    ],
    date_order: Annotated[Order | None, typer.Option(case_sensitive=False, help="Order of day, month, year.")] = None,
    start: FromOption = None,
    end: ToOption = None,
    only: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Export only this. Can be repeated.")] = None,
    database: DatabaseOption = False,
    data: DataOption = None,
) -> None:
    """Import history from a table, or export history to a table. A time without a time zone is local time."""
    from console.history import import_export

    if way is Way.IMPORT and (start or end or only or database):
        raise typer.BadParameter("--from, --to, --only and --database are for export")
    first, last = _times(start, end)
    if first > last:
        raise typer.BadParameter("--from lies after --to")
    loaded = open_plant(plant, Report())
    folder = data_folder(loaded.folder.root, data)
    parameters = [loaded.parameters[name] for name in only or ()] or list(loaded.parameters)
    source = _fetched(loaded, folder, parameters, first, last) if database else _store(folder, loaded.parameters)
    with source as store, _progress() as progress:
        if way is Way.IMPORT:
            notes, encoding = Report(), loaded.folder.encoding
            try:
                done = import_export.import_table(file, loaded.parameters, store, date_order, progress, notes, encoding)
            except InputError as error:  # a wrong guess at the code page may be its cause
                raise InputError("\n".join([f"{file}:{error.line or 1}: {error}", *map(str, notes.findings)])) from None
            lines = [*map(str, notes.findings), *(f"Skipped the unknown column {heading}" for heading in done.skipped)]
            if done.yielded:
                lines.append(f"Skipped {done.yielded} values at times that the console has recorded itself")
            lines.append(
                f"Imported {done.rows} rows of {len(done.names)} parameters, "
                f"from {stamp(done.first)} to {stamp(done.last)}"
            )
        else:
            store.database.execute("BEGIN")
            extent = store.extent() or (1, 0)
            rows = import_export.exported_rows(
                parameters, store, max(round(first * 1000), extent[0]), min(round(last * 1000), extent[1]), progress
            )
            count = import_export.write_table(file, ["time", *(p.name for p in parameters)], rows)
            lines = [f"Exported {count} rows to {file}"]
    print(*lines, sep="\n")


def log(
    plant: PlantArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The CSV or PDF file to write.")],
    start: FromOption = None,
    end: ToOption = None,
    data: DataOption = None,
) -> None:
    """Save the periodic log as a CSV or PDF file."""
    from console.modules.exports import export_log, output_path
    from console.painting.font import install_font
    from console.ui.window.application import start_qt

    first, last = _times(start, end)
    loaded = open_plant(plant, Report())
    start_qt(on_screen=False)
    install_font()
    path = output_path(str(file), (".pdf", ".csv"), Path(), typed=True)
    print(export_log(loaded, data_folder(loaded.folder.root, data), first, last, [path]))
