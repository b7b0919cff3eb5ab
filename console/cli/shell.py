"""`opconsole shell`: the same console, painted off screen and driven from standard input."""

from typing import Annotated

import typer

from console.cli.common import ConnectOption, DataOption, PlantArgument, parse_size, prepare


def shell(
    plant: PlantArgument,
    size: Annotated[str, typer.Option(metavar="WxH", help="The size of the window.")] = "1920x1080",
    connect: ConnectOption = None,
    data: DataOption = None,
) -> None:
    """Run the console off screen, driven from standard input."""
    from console.cli.dialogue import Dialogue
    from console.ui.application import run, start_qt
    from console.ui.window import Window

    width, height = parse_size(size, (640, 400))
    setup = prepare(plant, data, connect, sound=False)
    application = start_qt(on_screen=False)
    window = Window(setup)
    window.resize(width, height)
    window.show()
    dialogue = Dialogue(window, setup)
    interrupted = run(application, window)
    raise typer.Exit(1 if interrupted or dialogue.failed else 0)
