"""`opconsole render`: one display as a picture."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from console.cli.common import PlantArgument, open_catalog, parse_pairs, parse_size
from console.language.expressions import EVALUATION_ERRORS, Clock, clock_values
from console.language.faults import InputError, Report
from console.language.parameters import Quality, Reading, Value

if TYPE_CHECKING:
    from console.plant.plant import Plant


def render(
    plant: PlantArgument,
    display: Annotated[str, typer.Argument(metavar="DISPLAY", help="The display's name.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.png", help="Where to save the picture.")],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="Fills $(KEY).")] = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="Default: the display's own SIZE.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Show this value.")] = None,
    night: Annotated[bool, typer.Option("--night", help="Use the night theme.")] = False,
) -> None:
    """Draw the display area alone, with initial and --set values. Connects to nothing."""
    from console.graphics.scene import Scene
    from console.graphics.shapes import MAIN_SCREEN
    from console.painting.font import Faces, install_font
    from console.painting.surface import Surface
    from console.painting.theme import Theme
    from console.ui.application import start_qt
    from console.ui.hardcopy import save_picture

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
        page = catalog.displays.page(
            display.casefold(), {key.casefold(): value for key, value in pairs.items()}, selected
        )
    except InputError:
        for fault in report.faults:
            print(fault, file=sys.stderr)
        raise
    scene = Scene(page, catalog.displays.artwork)
    scene.clock = clock_values(0.0, time.time())
    changes = scene.update(range(len(page.placements)), _readings(catalog.plant, given, Clock(scene.clock)))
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


def _readings(plant: "Plant", given: dict[str, str], clock: Clock) -> dict[str, Reading]:
    from console.plant.formulas import in_order

    fixed = {plant.parameters[name].name: plant.parameters[name].parse(text) for name, text in given.items()}
    values: dict[str, Value | None] = {parameter.name: parameter.starting_value for parameter in plant.parameters}
    values.update(fixed)
    calcs = {name: f for name, f in plant.formulas.items() if f.parameter.link == "calc" and name not in fixed}
    for formula in in_order(calcs, calcs):
        try:
            if not formula.dynamic:
                values[formula.parameter.name] = formula.parameter.coerce(formula.function(values, clock))
        except EVALUATION_ERRORS:
            values[formula.parameter.name] = None
    return {name: Reading(value, Quality.BAD if value is None else Quality.GOOD, 0.0) for name, value in values.items()}
