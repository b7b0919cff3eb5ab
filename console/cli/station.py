"""`opconsole station` and `opconsole host`: the two ends of a touch station's line."""

import signal
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from console import memory_tuning
from console.cli.support.arguments import (
    ConnectOption,
    DataOption,
    ListenOption,
    PlantArgument,
    PortOption,
    TestOption,
    UserOption,
    data_folder,
    device_end,
    load_setup,
)
from console.language.faults import InputError, Report, unknown


def station(
    listen: ListenOption = None,
    port: PortOption = None,
    kiosk: Annotated[bool, typer.Option("--kiosk", help="Fill the screen. Ctrl+Q closes the station.")] = False,
    data: DataOption = None,
) -> None:
    """Turn this screen into a touch station, which a host drives over a serial line or TCP."""
    from console.ui.station_window import StationWindow
    from console.ui.window.application import show_on_screen, start_qt

    end = device_end(listen, port)
    application = start_qt(on_screen=True)
    window = StationWindow(end, data_folder(Path("/station"), data))
    show_on_screen(window, kiosk=kiosk)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: application.exit())
    print(f"A touch station is on {end.where}", flush=True)
    memory_tuning.end()
    window.start()
    try:
        application.exec()
    finally:
        window.stop()


def host(
    plant: PlantArgument,
    line: Annotated[str, typer.Argument(metavar="STATION", help="The station's HOST:PORT or serial port.")],
    panel: Annotated[str | None, typer.Option(metavar="NAME", help="The first panel. Default: main.")] = None,
    test: TestOption = False,
    connect: ConnectOption = None,
    user: UserOption = None,
    data: DataOption = None,
) -> None:
    """Drive a touch station from a plant's .panel files."""
    from console.cli.support.station_host import StationHost
    from console.plant.panels import read_panels
    from console.protocol.transports.serial_line import SerialLine
    from console.ui.window.application import run_off_screen

    try:
        serial_line = SerialLine.of(line.removeprefix("tcp://"), {}, 9600)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="STATION") from None
    setup = replace(load_setup(plant, data, connect, user, test=test, on_screen=False), devices=False)
    folder = setup.catalog.plant.folder
    panels, names = read_panels(folder, setup.catalog.library, Report()), folder.names("panel")
    first = (panel or ("main" if "main" in names else "".join(names[:1]))).casefold()
    if first not in panels:
        lack = f"the panel {first} has a fault" if names else f"{plant} has no .panel file"
        raise unknown("panel", first, names) if names and first not in names else InputError(lack)
    hosting = run_off_screen(setup, (640, 400), lambda window: StationHost(window, setup, serial_line, panels, first))
    hosting.stop()
    raise typer.Exit(0 if hosting.served else 1)
