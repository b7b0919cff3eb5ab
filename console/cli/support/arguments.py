"""What the subcommands share: their arguments, and opening a plant."""

import getpass
import os
import re
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from console.language.faults import InputError, Report

if TYPE_CHECKING:
    from console.history.postgres import Postgres
    from console.modules.pipeline import Setup
    from console.plant.catalog import Catalog
    from console.plant.plant import Plant
    from console.protocol.access import SignIn
    from console.protocol.transports.device_end import DeviceEnd

PlantArgument = Annotated[
    str, typer.Argument(metavar="PLANT", help="A plant's folder, or the name of an example such as boiler.")
]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The data folder. Default: your own folder for this plant."),
]
TestOption = Annotated[bool, typer.Option("--test", help="Use a copy of the simulator. Nothing reaches equipment.")]
ConnectOption = Annotated[
    str | None,
    typer.Option(
        "--connect", metavar="URL", help="Use the process at tcp://HOST:PORT, tls://HOST:PORT or serial://PORT?baud=N."
    ),
]
UserOption = Annotated[
    str | None,
    typer.Option("--user", metavar="NAME", help="Sign in. The password is in OPCONSOLE_PASSWORD, or is asked for."),
]
ListenOption = Annotated[
    str | None, typer.Option("--listen", metavar="HOST:PORT", help="Listen on this TCP port, instead of a serial port.")
]
PortOption = Annotated[
    str | None, typer.Option("--port", metavar="SERIAL", help="A serial port, such as /dev/ttyUSB0 or COM3?baud=300.")
]
DatabaseOption = Annotated[bool, typer.Option("--database", help="Read from the plant's PostgreSQL database.")]


def parse_size(text: str, smallest: tuple[int, int] = (16, 16)) -> tuple[int, int]:
    found = re.fullmatch(r"([0-9]{1,5})[xX×]([0-9]{1,5})", text)
    if not found or not (smallest[0] <= int(found[1]) <= 8192 and smallest[1] <= int(found[2]) <= 8192):
        limits = f"from {smallest[0]}x{smallest[1]} to 8192x8192"
        raise typer.BadParameter(f"write WIDTHxHEIGHT, such as 1920x1080, {limits}", param_hint="--size")
    return int(found[1]), int(found[2])


def device_end(listen: str | None, port: str | None) -> "DeviceEnd":
    from console.protocol.transports.device_end import ListeningEnd, SerialEnd
    from console.protocol.transports.serial_line import SerialLine

    if (listen is None) == (port is None):
        raise typer.BadParameter("give one of the two", param_hint="--listen HOST:PORT or --port SERIAL")
    try:
        if port is not None:
            return SerialEnd(SerialLine.of(port, {}, 9600))
        found = re.fullmatch(r"(?:\[?([\w.:-]*?)\]?:)?([0-9]{1,5})", listen or "")
        if not found or int(found[2]) > 65535:
            raise InputError("write HOST:PORT, such as 127.0.0.1:7001")
        return ListeningEnd(found[1] or "127.0.0.1", int(found[2]))
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--port" if listen is None else "--listen") from None
    except OSError as error:
        raise InputError(str(error)) from None


def parse_pairs(pairs: list[str] | None, hint: str) -> dict[str, str]:
    for pair in pairs or ():
        if "=" not in pair[1:]:
            raise typer.BadParameter(f"write NAME=VALUE, not {pair}", param_hint=hint)
    return {name.strip(): value.strip() for name, _, value in (pair.partition("=") for pair in pairs or ())}


def open_plant(plant: str, report: Report) -> "Plant":
    """Raises InputError, after listing the faults, if the settings or the parameter list have any."""
    from console.plant.folder import locate
    from console.plant.plant import load_plant

    loaded = load_plant(locate(plant), report)
    if not loaded.sound:
        print(*report.faults, sep="\n", file=sys.stderr)
        raise InputError(f"{plant} cannot be opened until its settings and its parameter list are sound")
    return loaded


def open_catalog(plant: str, report: Report) -> "Catalog":
    from console.plant.catalog import load_catalog

    return load_catalog(open_plant(plant, report), report)


@contextmanager
def open_database(plant: "Plant", data: Path) -> Iterator["Postgres"]:
    from console.plant.links.kinds import missing_library

    if plant.settings.storage is None:
        raise InputError("this plant has no database; plant.toml would name it under [storage]")
    if lack := missing_library("PostgreSQL", "postgres", ["psycopg"]):
        raise InputError(lack)
    from console.history import postgres

    try:
        with closing(postgres.Postgres(plant.settings.storage.placed(plant.folder.root, data), plant.name)) as database:
            yield database
    except postgres.Error as error:
        raise InputError(f"the database cannot be read: {postgres.cause(error)}") from None


def _sign_in(user: str) -> "SignIn":
    from console.protocol.access import SignIn

    password = os.environ.pop("OPCONSOLE_PASSWORD", None)  # so that no child of ours has it
    if password is None and not sys.stderr.isatty():
        raise typer.BadParameter("with no terminal to ask at, it needs OPCONSOLE_PASSWORD", param_hint="--user")
    return SignIn(0, user, getpass.getpass(f"Password of {user}: ") if password is None else password)


def data_folder(plant: Path, chosen: Path | None) -> Path:
    from console.plant.folder import default_data_folder

    return (chosen or default_data_folder(plant)).expanduser().absolute()


def load_setup(
    plant: str, data: Path | None, connect: str | None, user: str | None = None, *, test: bool, on_screen: bool
) -> "Setup":
    """Loads all that a console needs. Faults that disable only a part of the plant are printed, and shown on screen."""
    from console.modules.messages import Mode
    from console.modules.pipeline import Setup
    from console.plant.catalog import check_catalog
    from console.plant.logs import start_log
    from console.protocol.transports.urls import opener_for

    report = Report()
    catalog = open_catalog(plant, report)
    check_catalog(catalog, report)
    for fault in report.faults:
        print(fault, file=sys.stderr)
    data = data_folder(catalog.plant.folder.root, data)
    try:
        if connect is not None:
            opener_for(connect, (catalog.plant.folder.root, data))
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--connect") from None
    try:
        data.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the data folder {data} cannot be made: {error.strerror}; choose one with --data") from None
    start_log(data / "console.log")
    mode, sign_in = Mode(copy=int(test)), _sign_in(user) if user else None
    return Setup(catalog, data, connect, on_screen, tuple(report.faults), mode, attended=on_screen, sign_in=sign_in)
