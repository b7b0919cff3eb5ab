"""Where saved pictures and records go, and saving a run's record."""

from collections.abc import Sequence
from pathlib import Path

from console.language.faults import InputError
from console.language.storage import write_atomically
from console.painting.document import table_as_pdf
from console.procedures import records
from console.procedures.journal import Entry, Record

_WIDTHS = (17, 6, 0, 17, 30, 14, 24)  # the mode stands in the heading of every page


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
    names = [name] if name else [f"{record.name}-{record.id}{ending}" for ending in (".pdf", ".csv")]
    return [output_path(each, (".pdf", ".csv"), data / "records", typed=typed and bool(name)) for each in names]


def export_record(record: Record, entries: Sequence[Entry], plant: str, paths: Sequence[Path]) -> str:
    for path in paths:
        if path.suffix.lower() == ".csv":
            content = records.as_csv(record, entries, plant)
        else:
            title = f"{plant}: {record.name}, run {record.id} ({record.mode})"
            columns = list(zip(records.COLUMNS, _WIDTHS, strict=True))
            content = table_as_pdf(title, records.facts(record, plant), columns, records.rows(record, entries))
        try:
            write_atomically(path, content)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}") from None
    return f"Saved {paths[0]}" + "".join(f" and {path.name}" for path in paths[1:])
