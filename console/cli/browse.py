"""`opconsole browse`: what a device offers. It never writes."""

import hashlib
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from console.cli.support.arguments import DataOption, parse_pairs
from console.language.faults import InputError, Report

if TYPE_CHECKING:
    from console.plant.settings import LinkSettings
    from console.process.links.browsing import Offer

WHAT = "What to list. Modbus: ranges such as hr:0-19. OPC UA: node ids. MQTT: topic filters. EPICS: PV names."
LinkOptions = Annotated[
    list[str] | None,
    typer.Option("--option", "-o", metavar="KEY=VALUE", help="A link option, as in plant.toml. Can be repeated."),
]
Seconds = Annotated[float, typer.Option(min=0, max=600, help="How many seconds to listen to MQTT or a serial line.")]
_FILES = ("server_certificate", "certificate", "private_key", "ca_file", "password_file")
_TEXTS = ("username", "client_id", "password_env", "status", *_FILES)


def link_table(url: str, options: list[str] | None) -> dict[str, Any]:
    """Returns the link's settings as they would stand in plant.toml."""
    table: dict[str, Any] = {"url": url}
    for key, text in parse_pairs(options, "--option").items():
        table[key] = str(Path(text).expanduser().absolute()) if key in _FILES else text
        if key not in _TEXTS and (text in ("true", "false") or (text.isascii() and text.isdigit())):
            table[key] = text == "true" if text.isalpha() else int(text)
    return table


def settings_for(table: Mapping[str, Any], data: Path | None) -> "LinkSettings":
    from console.plant.folder import default_data_folder
    from console.plant.settings import parse_settings

    report = Report()
    with report.at(""):
        lines = (f"{json.dumps(key)} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items())
        settings = parse_settings("\n".join(["[links.device]", *lines]), report)
    if report.faults or settings is None:
        raise typer.BadParameter(report.faults[0].message, param_hint="URL or --option")
    return settings.links["device"].placed(Path.cwd(), data or default_data_folder(Path("browse")))


def offers(settings: "LinkSettings", wanted: Sequence[str], seconds: float) -> "list[Offer]":
    from console.process.links import browsing

    if settings.scheme in ("mqtt", "mqtts", "serial"):
        print(f"Listening for {seconds:g} s…", file=sys.stderr)
    found = browsing.browse(settings, wanted, seconds)
    if not found:
        asks = "; an instrument that waits to be asked cannot be browsed" * (settings.scheme == "serial")
        raise InputError(f"nothing was found at {settings.url}{asks}")
    return found


def browse(
    url: Annotated[str, typer.Argument(metavar="URL", help="The device, such as modbus://127.0.0.1:502.")],
    wanted: Annotated[list[str] | None, typer.Argument(metavar="[WHAT]...", help=WHAT)] = None,
    option: LinkOptions = None,
    seconds: Seconds = 3.0,
    save_certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save an OPC UA server's certificate, and list nothing.")
    ] = None,
    data: DataOption = None,
) -> None:
    """List the values that a device offers. Nothing is written to the device."""
    from console.language.atomic_files import save_file
    from console.process.links import browsing

    settings = settings_for(link_table(url, option), data)
    if save_certificate:
        save_file(save_certificate, certificate := browsing.server_certificate(settings))
        print(f"Saved {save_certificate}. Before you trust it, compare its thumbprint with the one on the server:")
        print(f"SHA-1    {hashlib.sha1(certificate).hexdigest()}\nSHA-256  {hashlib.sha256(certificate).hexdigest()}")
        return
    found = offers(settings, wanted or (), seconds)
    headings = list(
        dict.fromkeys(key for offer in found for key, text in offer.shown.items() if text and key != "note")
    )
    cells = [[offer.address, *(offer.shown.get(key, "") for key in headings)] for offer in found]
    rows = [["address", *headings], *(list(map(_printable, row)) for row in cells)]
    full = [row for row in rows if any(row[2:]) or len(row) < 3]  # a lone remark may run on into the empty columns
    widths = [max(len(row[column]) for row in (full if column else rows)) for column in range(len(rows[0]))]
    for row, note in zip(rows, ["", *map(_note_on, found)], strict=True):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        print(line + f"  ({_printable(note)})" * bool(note))


def _printable(text: str) -> str:
    """Replaces control characters, so that a device's text cannot control the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _note_on(offer: "Offer") -> str:
    """Returns advice on a column or an option that this address may need."""
    from console.language.invalid_readings import invalid_reading_advice

    return ". ".join(filter(None, (offer.shown.get("note", ""), invalid_reading_advice(offer.shown.get("value", "")))))
