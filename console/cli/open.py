"""`opconsole open`: the console in a window."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from console.cli.support.arguments import ConnectOption, DataOption, PlantArgument, TestOption, UserOption, load_setup

if TYPE_CHECKING:
    from console.modules.pipeline import Setup


def open_console(
    plant: PlantArgument,
    test: TestOption = False,
    kiosk: Annotated[
        bool, typer.Option("--kiosk", help="Fill the screen. Only Ctrl+Q or a signal closes the console.")
    ] = False,
    connect: ConnectOption = None,
    user: UserOption = None,
    data: DataOption = None,
) -> None:
    """Open the console in a window."""
    setup = load_setup(plant, data, connect, user, test=test, on_screen=True)
    _show(replace(setup, kiosk=kiosk))


def open_examples() -> None:
    example, theme = "boiler", ""
    while example:
        example, theme = _show(
            replace(load_setup(example, None, None, test=False, on_screen=True), examples=True), theme
        )


def _show(setup: "Setup", theme: str = "") -> tuple[str, str]:
    """Returns the example that is to be opened next, if any, and the theme that the operator has left on."""
    from console.ui.window.application import run, show_on_screen, start_qt
    from console.ui.window.main_window import Window

    application = start_qt(on_screen=True)
    window = Window(setup, theme)
    show_on_screen(window, kiosk=setup.kiosk)
    run(application, window)
    if example := window.next_example:
        window.second.hide()
        window.hide()
        window.deleteLater()
    return example, window.kit.theme.name
