"""`opconsole new`: a small working plant to start from."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from console import shipped
from console.language.faults import InputError


def new(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")]) -> None:
    """Write a small working plant to start from."""
    if folder.exists() and (not folder.is_dir() or any(not item.name.startswith(".") for item in folder.iterdir())):
        raise InputError(f"{folder} already holds something; choose a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    name = folder.resolve().name
    title = json.dumps(name[:1].upper() + name[1:], ensure_ascii=False)
    for source in sorted((shipped.RESOURCES / "template").iterdir()):
        text = source.read_text(encoding="utf-8").replace('name = "New plant"', f"name = {title}")
        # Without the byte-order mark, Excel would misread the degree signs.
        (folder / source.name).write_text(
            text, encoding="utf-8-sig" if source.suffix == ".csv" else "utf-8", errors="replace"
        )
    print(f"Made {folder}. Open it with: opconsole open {shlex.quote(str(folder))}")
