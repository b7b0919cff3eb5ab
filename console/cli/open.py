"""`opconsole open`: the console in a window."""

from dataclasses import replace
from typing import Annotated

import typer

from console.cli.common import ConnectOption, DataOption, PlantArgument, TestOption, UserOption, prepare


def open_console(
    plant: PlantArgument,
    test: TestOption = False,
    kiosk: Annotated[
        bool, typer.Option("--kiosk", help="Fill the screen, with no way out but Ctrl+Q or a signal.")
    ] = False,
    connect: ConnectOption = None,
    user: UserOption = None,
    data: DataOption = None,
) -> None:
    """Open the console."""
    from console.ui.application import run, start_qt
    from console.ui.window import Window

    setup = prepare(plant, data, connect, user, test=test, on_screen=True)
    application = start_qt(on_screen=True)
    window = Window(replace(setup, kiosk=kiosk))
    screen = application.primaryScreen().availableGeometry()
    window.resize(min(screen.width(), 1920), min(screen.height(), 1080))
    if kiosk:
        window.setGeometry(application.primaryScreen().geometry())  # there may be no window manager
        window.showFullScreen()
    elif screen.width() <= 1920:
        window.showMaximized()
    else:
        window.show()
    window.activateWindow()
    run(application, window)
