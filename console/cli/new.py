"""`opconsole new`: a small working plant to start from, or a read-only one for a device."""

import json
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from console import data_files
from console.cli import browse
from console.cli.support.arguments import DataOption
from console.language.faults import InputError


def new(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    wanted: Annotated[list[str] | None, typer.Argument(metavar="[WHAT]...", help=f"With --from. {browse.WHAT}")] = None,
    url: Annotated[
        str | None, typer.Option("--from", metavar="URL", help="Make a read-only plant from this device's values.")
    ] = None,
    option: browse.LinkOptions = None,
    seconds: browse.Seconds = 3.0,
    data: DataOption = None,
) -> None:
    """Create a small working plant to start from, or a read-only plant for a device."""
    if url is None and (wanted or option):
        raise typer.BadParameter("WHAT and --option need --from URL")
    if folder.exists() and (not folder.is_dir() or any(not item.name.startswith(".") for item in folder.iterdir())):
        raise InputError(f"{folder} already holds something; choose a new or empty folder")
    name = folder.resolve().name
    title = name[:1].upper() + name[1:]
    files = _template(title) if url is None else _from_device(folder, title, url, wanted or [], option, seconds, data)
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        # Without the byte-order mark, Excel would misread the degree signs.
        (folder / file).write_text(text, encoding="utf-8-sig" if file.endswith(".csv") else "utf-8", errors="replace")
    print(f"Made {folder}. Open it with: opconsole open {shlex.quote(str(folder))}")


def _template(title: str) -> dict[str, str]:
    named = f"name = {json.dumps(title, ensure_ascii=False)}"
    sources = sorted((data_files.RESOURCES / "template").iterdir())
    return {source.name: source.read_text(encoding="utf-8").replace('name = "New plant"', named) for source in sources}


def _from_device(
    folder: Path, title: str, url: str, wanted: list[str], options: list[str] | None, seconds: float, data: Path | None
) -> dict[str, str]:
    from console.plant.folder import default_data_folder
    from console.plant.from_device import MOST_PARAMETERS, files_for, with_enough_decimals

    table = browse.link_table(url, options)
    settings = browse.settings_for(table, data)
    offers = browse.offers(settings, wanted, seconds)
    found = []
    for offer in offers:
        if offer.columns is not None:
            columns = with_enough_decimals({"address": offer.address, **offer.columns}, offer.shown.get("value", ""))
            found.append((offer.name or offer.address, columns))
    if not found:
        raise InputError(f"nothing that {url} offers can be a parameter; `opconsole browse` shows why")
    if left := [offer.address for offer in offers if offer.columns is None]:
        print(f"Left out {', '.join(left[:3])}{'…' * bool(left[3:])}; `opconsole browse` shows why.", file=sys.stderr)
    if settings.scheme.startswith("mqtt") and not {"max_age", "status"} & table.keys():
        print("Set max_age or status in plant.toml, or a dead device's last value will look current.", file=sys.stderr)
    if len(found) > MOST_PARAMETERS:
        print(f"Only the first {MOST_PARAMETERS} of {len(found)} are taken; WHAT narrows the choice.", file=sys.stderr)
    if data is None and (settings.data / "opcua").is_dir() and "server_certificate" in table:
        # The server has been made to trust this client's certificate, so the plant keeps it.
        shutil.copytree(settings.data / "opcua", default_data_folder(folder.resolve()) / "opcua", dirs_exist_ok=True)
    return files_for(title, table, found[:MOST_PARAMETERS])
