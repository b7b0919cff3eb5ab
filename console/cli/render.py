"""`opconsole render`: one display as a picture."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from console.cli.support.arguments import PlantArgument, open_catalog, parse_pairs, parse_size
from console.language.expressions import Clock, clock_values
from console.language.faults import InputError, Report


def render(
    plant: PlantArgument,
    display: Annotated[str, typer.Argument(metavar="DISPLAY", help="The display's name.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.png", help="Where to save the picture.")],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="Sets $(KEY).")] = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="In pixels. Default: the display's SIZE.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Show this value.")] = None,
    night: Annotated[bool, typer.Option("--night", help="Use the night theme.")] = False,
) -> None:
    """Save one display as a picture, with the initial values and those of --set. It connects to nothing."""
    from console.editing.preview import starting_readings
    from console.graphics.scene import Scene
    from console.graphics.shapes import MAIN_SCREEN
    from console.painting.font import Faces, install_font
    from console.painting.surface import Surface
    from console.painting.theme import Theme
    from console.ui.window.application import start_qt
    from console.ui.window.hardcopy import save_picture

    if output.suffix.lower() not in (".png", ".pdf"):
        raise typer.BadParameter("the name must end in .png or .pdf", param_hint="-o")
    pixels = parse_size(size) if size else None
    given, pairs = parse_pairs(settings, "--set"), parse_pairs(arguments, "KEY=VALUE")
    report = Report()
    catalog = open_catalog(plant, report)
    parameters, selected = catalog.plant.parameters, catalog.plant.settings.select
    # In `--set A=1 B=2` the second pair arrives as an argument.
    given |= {name: pairs.pop(name) for name in list(pairs) if parameters.get(name)}
    try:
        given_arguments = {key.casefold(): value for key, value in pairs.items()}
        page = catalog.displays.page(display.casefold(), given_arguments, selected)
    except InputError:
        for fault in report.faults:
            print(fault, file=sys.stderr)
        raise
    scene = Scene(page, catalog.displays.artwork)
    scene.clock = clock_values(0.0, time.time())
    fixed = {parameters[name].name: parameters[name].parse(text) for name, text in given.items()}
    changes = scene.update(range(len(page.placements)), starting_readings(catalog.plant, fixed, Clock(scene.clock)))
    start_qt(on_screen=False)
    install_font()
    theme = Theme("night" if night else catalog.plant.settings.console.theme)
    width, height = pixels or (min(round(side), 8192) for side in page.size)
    surface = Surface(MAIN_SCREEN, theme, Faces(), width, height)
    surface.show(page)
    surface.set_sprites(changes.sprites)
    surface.repaint()
    save_picture(surface.image, output, page.title)
    if changes.faults:
        raise InputError(changes.faults[0])
