"""`opconsole audit`: list, export or verify the audit trail."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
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

if TYPE_CHECKING:
    from console.plant.plant import Plant
    from console.protocol.access import Entry


class Action(StrEnum):
    LIST = "list"
    EXPORT = "export"
    VERIFY = "verify"


def audit(
    plant: PlantArgument,
    action: Annotated[Action, typer.Argument(metavar="list|export|verify", case_sensitive=False)] = Action.LIST,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="The CSV or xlsx file to export to.")] = None,
    find: Annotated[str, typer.Option(metavar="WORDS", help="Only entries that contain all these words.")] = "",
    noted: Annotated[
        str, typer.Option("--hash", metavar="HASH", help="For verify: an earlier hash that must still be in the trail.")
    ] = "",
    database: DatabaseOption = False,
    data: DataOption = None,
) -> None:
    """List or export the audit trail, or verify that nobody has changed it."""
    from console.history import audit_file
    from console.history.import_export import write_table

    if (action is Action.EXPORT) != bool(file):
        raise typer.BadParameter("export needs a FILE, and the others take none")
    loaded = open_plant(plant, Report())
    folder = data_folder(loaded.folder.root, data)
    if action is Action.VERIFY:
        _verify(loaded, folder, noted.strip().lower(), database)
        return
    words = find.casefold().split()
    entries = (entry for entry in _entries(loaded, folder, database) if audit_file.contains_words(entry, words))
    if file:
        print(f"Exported {write_table(file, audit_file.HEADINGS, map(audit_file.cells, entries))} entries to {file}")
    for entry in entries:
        print(audit_file.format_entry(entry))


@contextmanager
def _file(folder: Path) -> Iterator[sqlite3.Connection]:
    from console.history import audit_file

    if not (folder / audit_file.FILE).exists():
        raise InputError(f"there is no audit trail in {folder}")
    try:
        with closing(audit_file.connect(folder)) as file:
            file.execute("BEGIN")
            yield file
    except sqlite3.Error as error:
        raise InputError(f"{folder / audit_file.FILE} cannot be read: {error}") from None


def _entries(plant: "Plant", folder: Path, database: bool) -> Iterator["Entry"]:
    from console.history import audit_file
    from console.protocol.access import Entry

    if database:
        with open_database(plant, folder) as server:
            yield from (Entry(0, *row[:-1]) for trail in server.trails() for row in server.audit(trail))
    else:
        with _file(folder) as file:
            yield from (Entry(0, *row[:-1]) for row in audit_file.rows_after(file))


def _verify(plant: "Plant", folder: Path, noted: str, database: bool) -> None:
    """Checks the chain of hashes. With `database`, the file must also hold every entry that the database has."""
    from console.history import audit_file

    shipped = 0
    if database:
        with open_database(plant, folder) as server:
            if not (trails := server.trails()):
                raise InputError(f"the database has no audit trail of {plant.name}")
            ends = [audit_file.verify(server.audit(trail), noted=noted * (trail == trails[-1])) for trail in trails]
        shipped, noted = ends[-1]
        print(f"The {sum(count for count, _ in ends)} entries in the database are intact.")
        if not (folder / audit_file.FILE).exists():
            return
    with _file(folder) as file:
        count, last = audit_file.verify(audit_file.rows_after(file), max(audit_file.entry_count(file), shipped), noted)
    print(f"The {count} entries in {folder / audit_file.FILE} are intact.\nThe last one's hash is {last}")
