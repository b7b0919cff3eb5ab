"""`opconsole shell`: the same console, painted off screen and driven from standard input."""

from typing import Annotated

import typer

from console.cli.support.arguments import (
    ConnectOption,
    DataOption,
    PlantArgument,
    TestOption,
    UserOption,
    load_setup,
    parse_size,
)


def shell(
    plant: PlantArgument,
    test: TestOption = False,
    size: Annotated[str, typer.Option(metavar="WxH", help="The window's size, in pixels.")] = "1920x1080",
    connect: ConnectOption = None,
    user: UserOption = None,
    data: DataOption = None,
) -> None:
    """Run the console without a screen, and read its commands from standard input."""
    from console.cli.support.shell_session import ShellSession
    from console.ui.window.application import run_off_screen

    pixels = parse_size(size, (640, 400))
    setup = load_setup(plant, data, connect, user, test=test, on_screen=False)
    raise typer.Exit(1 if run_off_screen(setup, pixels, lambda window: ShellSession(window, setup)).failed else 0)
