"""`opconsole runs`: the records of past runs."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from console.cli.support.arguments import DataOption, PlantArgument, data_folder
from console.language.times import stamp


def runs(
    plant: PlantArgument,
    which: Annotated[str | None, typer.Argument(metavar="[RUN]", help="A run's number, or a procedure's name.")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save the run's record as PDF or CSV.")
    ] = None,
    data: DataOption = None,
) -> None:
    """List the latest runs of procedures, or print or save the record of one run."""
    from console.language.faults import Report
    from console.plant.folder import locate
    from console.plant.plant import load_plant
    from console.procedures import records
    from console.procedures.journal import Journal

    if output and which is None:
        raise typer.BadParameter("name the run to save", param_hint="-o")
    root = locate(plant)
    name, folder = load_plant(root, Report()).name, data_folder(root, data)
    text = which or ""
    wanted = int(text) if text.isascii() and text.isdigit() and len(text) < 19 else text.casefold()
    if output:
        print(export(name, folder, wanted, output))
        return
    with closing(Journal(folder)) as journal:
        if which is None:
            for record in reversed(journal.latest(100)):
                outcome = record.outcome or "unfinished"
                print(record.id, stamp(record.started), record.mode, record.who, record.command, "->", outcome)
            return
        record = journal.find(wanted)
        print(*(f"{label}: {text}" for label, text in records.facts(record, name)), sep="\n")
        for row in records.rows(record, journal.entries(record.id)):
            print(*filter(None, row), sep="  ")


def export(plant: str, data: Path, which: int | str, path: Path) -> str:
    from console.modules.exports import export_paths, export_record
    from console.painting.font import install_font
    from console.procedures.journal import Journal
    from console.ui.window.application import start_qt

    start_qt(on_screen=False)
    install_font()
    with closing(Journal(data)) as journal:
        record = journal.find(which)
        paths = export_paths(record, str(path), data, typed=True)
        return export_record(record, journal.entries(record.id), plant, paths)
