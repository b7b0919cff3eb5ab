"""Warns of poor design in a plant that has no fault, such as small targets or displays that nothing leads to."""

import colorsys
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from console.graphics.compiled_display import CompiledDisplay, Placement
from console.graphics.drawing import DrawingError, draw_symbol
from console.graphics.shapes import MAIN_SCREEN, PURE_COLOURS, Box, Figure, Shape, box_of
from console.graphics.symbol_variables import reading_values
from console.language.faults import InputError, Report, shorten
from console.language.notation import Notation
from console.language.parameters import Parameter, Type
from console.language.readings import Quality, Reading, Value
from console.language.textfile import numbered_lines
from console.language.tokens import Token, tokenize
from console.plant.catalog import Catalog
from console.plant.links import modbus_address
from console.plant.settings import BUILT_IN_LINKS, Settings
from console.plant.states_column import look_like_codes

SCREEN, LEAST_TARGET = (1576, 864), 48  # the display area of a 1920×1080 console, and a finger, in pixels
TEXT_SHRINK, NUMBER_SHRINK = 0.7, 0.5
Measure = Callable[[str, float, bool], float]  # the width of a text, at a size, and whether it is bold


def review(catalog: Catalog, pages: Iterable[CompiledDisplay], measure: Measure, report: Report) -> None:
    pages = list(pages)
    parts = {name for page in pages for name in page.included}
    for page in (page for page in pages if page.name not in parts):
        review_page(catalog, page, measure, report)
    _check_reachable(catalog, pages, report)
    if table := next(filter(None, map(catalog.plant.folder.top, ("parameters.csv", "parameters.xlsx"))), None):
        for parameter in catalog.plant.parameters:
            for rule, warning in _warnings_about(parameter, catalog.plant.settings):
                report.warn(table.name, parameter.line, rule, f"{parameter.name} {warning}")


def _warnings_about(parameter: Parameter, settings: Settings) -> Iterator[tuple[str, str]]:
    if (link := settings.links.get(parameter.link)) and link.scheme in modbus_address.SCHEMES:
        with suppress(InputError):  # which is a fault of its own
            yield from (("codes", warning) for warning in modbus_address.warnings_about(parameter))
    if not parameter.codes and look_like_codes(parameter.states):
        way_out = "write such as 1=OFF|2=LOW"
        yield "codes", f"has states that are counted from zero, though they seem to give codes; {way_out}"
    ranged = None not in (parameter.min, parameter.max)
    if parameter.writable and parameter.numeric and not (ranged or "min" in parameter.device_columns):
        yield "range", "can be written, and has no range; give min and max"
    if parameter.type is Type.INT and parameter.link not in BUILT_IN_LINKS:
        for column, number in (("scale", parameter.scale), ("offset", parameter.offset)):
            if number % 1:
                lost = {0.1: "tenths", 0.01: "hundredths", 0.001: "thousandths"}.get(abs(number), "fractions")
                yield "digits", f"has the type int, so the {lost} of its {column} {number:g} are lost; make it real"
    fixed = parameter.type is Type.REAL and parameter.notation is Notation.FIXED
    if fixed and ranged and 0 < max(abs(parameter.min or 0), abs(parameter.max or 0)) < parameter.last_digit_step:
        yield "digits", "shows as zero over its whole range; give it more decimals, or format = sci"


def review_page(catalog: Catalog, page: CompiledDisplay, measure: Measure, report: Report) -> None:
    _check_targets(page, report)
    whole = Box(-1, -1, page.size[0] + 2, page.size[1] + 2)
    for slot, placement in (pair for pair in enumerate(page.placements) if not pair[1].during):
        drawings = list(_sample_drawings(catalog, placement))
        shapes = [shape for sample in drawings for shape in sample]
        box = placement.box.moved(placement.x, placement.y)
        if not whole.encloses(box) and not placement.aside:
            size = f"{page.size[0]:g} × {page.size[1]:g}"
            report.warn(*placement.place, "off-page", f"{placement.variable} reaches off the page, which is {size}")
            continue
        if other := _other_parameter_changed(placement, catalog):
            shown = placement.parameter and placement.parameter.name
            report.warn(
                *placement.place, "mismatch", f"{placement.variable} shows {shown}, and a touch changes {other}"
            )
        if placement.action is None and (hidden := _target_hidden_by(slot, drawings[0] if drawings else [], page)):
            report.warn(*placement.place, "overlap", f"{placement.variable} hides the target {hidden}")
        if problem := _text_problem(shapes, whole.moved(-placement.x, -placement.y), measure):
            report.warn(*placement.place, "text", f"in {placement.variable}, {problem}")
        # A state may have an alarm colour, but a number may not have one while it is not in alarm.
        usual = shapes if placement.parameter and placement.parameter.numeric else drawings[0] if drawings else ()
        if colour := next((shape.style.colour for shape in usual if is_alarm_colour(shape.style.colour)), ""):
            report.warn(*placement.place, "colour", f"{placement.variable} shows {colour} with no alarm; {_ADVICE}")
    for name, x, y in page.background_places:
        drawing, path = catalog.displays.artwork.background(name), catalog.files.find("background", name)
        for line, start, end in drawing.spans if path else ():
            assert path
            shapes, file = drawing.shapes[start:end], catalog.files.name_of(path)
            if problem := _text_problem(shapes, whole.moved(-x, -y), measure):
                report.warn(file, line, "text", problem)
            if colour := next((shape.style.colour for shape in shapes if is_alarm_colour(shape.style.colour)), ""):
                report.warn(file, line, "colour", f"{colour} is used for decoration; {_ADVICE}")


_ADVICE = "keep red, orange and yellow for alarms"


def is_alarm_colour(colour: str) -> bool:
    code = PURE_COLOURS.get(colour, colour)
    if not code.startswith("#"):
        return code.startswith("PRIORITY")
    hue, saturation, brightness = colorsys.rgb_to_hsv(*(int(code[at : at + 2], 16) / 255 for at in (1, 3, 5)))
    return not 65 / 360 < hue < 345 / 360 and saturation > 0.6 and brightness > 0.65


def _check_targets(page: CompiledDisplay, report: Report) -> None:
    scale = min(SCREEN[0] / page.size[0], SCREEN[1] / page.size[1])
    targets = [t for t in page.targets if t.action and t.device == MAIN_SCREEN and not t.during]
    reaching: list[tuple[Box, Placement]] = []
    for target in sorted(targets, key=lambda target: target.box.x):
        box, placement = target.box, page.placements[target.slot]
        if min(box.w, box.h) * scale < LEAST_TARGET - 0.5:
            size = f"{box.w * scale:.0f} × {box.h * scale:.0f} pixels at 1920×1080"
            report.warn(
                *placement.place, "small-target", f"{placement.variable} is {size}; a finger needs {LEAST_TARGET}"
            )
        reaching = [(other, owner) for other, owner in reaching if other.x + other.w > box.x + 0.5]
        for other, owner in reaching:
            if owner is not placement and min(box.y + box.h, other.y + other.h) - max(box.y, other.y) > 0.5:
                first, second = sorted((owner, placement), key=lambda placed: (placed.root, placed.place))
                where = f"line {first.place[1]}" + f" of {first.place[0]}" * (first.place[0] != second.place[0])
                report.warn(
                    *second.place, "overlap", f"{second.variable} overlaps the target {first.variable} ({where})"
                )
                break
        reaching.append((box, placement))


def _other_parameter_changed(placement: Placement, catalog: Catalog) -> str:
    """The parameter that a touch changes, if the placement shows a different, writable one. Otherwise ""."""
    tokens, shown = placement.action.tokens if placement.action else (), placement.parameter
    if not (shown and shown.writable and tokens[1:] and tokens[0].keyword in ("SET", "ADJUST", "RAMP", "PULSE")):
        return ""
    changed = catalog.plant.parameters.get(tokens[1].text)
    return changed.name if changed and changed is not shown and changed not in placement.bound.values() else ""


def _target_hidden_by(slot: int, shapes: list[Shape], page: CompiledDisplay) -> str:
    """The name of a target of which this placement covers more than a third, or ""."""
    placement = page.placements[slot]
    blocks = [box_of(s).moved(placement.x, placement.y) for s in shapes if s.figure is Figure.BLOCK]
    for target in page.targets if blocks and not placement.aside else ():
        if target.slot >= slot:
            break
        x, y, w, h = target.box
        for box in blocks if target.action and target.device == MAIN_SCREEN else ():
            across, down = min(x + w, box.x + box.w) - max(x, box.x), min(y + h, box.y + box.h) - max(y, box.y)
            if across > 0 and down > 0 and across * down > w * h / 3:
                return page.placements[target.slot].variable
    return ""


def _sample_values(parameter: Parameter | None) -> list[Value | None]:
    """The parameter's starting value, and the values that take most room."""
    if parameter is None:
        return [None]
    ends = [end for end in (parameter.min, parameter.max) if end is not None]
    states = [parameter.state_at(place) for place in range(min(len(parameter.states), 32))]
    return [parameter.starting_value, *(states or ends)]


def _sample_drawings(catalog: Catalog, placement: Placement) -> Iterator[list[Shape]]:
    values, parameter = dict(placement.values), placement.parameter
    for option, other in placement.bound.items():
        values.update(reading_values(other, Reading(other.starting_value, Quality.GOOD, 0.0), option))
    for value in _sample_values(parameter):
        given = reading_values(parameter, Reading(value, Quality.GOOD, 0.0)) if parameter else {}
        own = {key: item for key, item in {**given, "alarm": 0.0}.items() if key not in placement.symbol.defaults}
        with suppress(DrawingError):
            yield draw_symbol(placement.symbol, {**values, **own}, catalog.displays.artwork).shapes


def _text_problem(shapes: Iterable[Shape], page: Box, measure: Measure) -> str:
    for shape in (shape for shape in shapes if shape.figure in (Figure.TEXT, Figure.READOUT)):
        style, room, quoted = shape.style, shape.points[2], f'"{shorten(shape.text, 30)}"'
        width = measure(shape.text, style.size, style.bold)
        if shape.figure is Figure.READOUT:
            width += measure(f" {shape.extra}", style.size * 0.6, False) if shape.extra else 0
            if width * NUMBER_SHRINK > room:
                return f"the value {quoted} would shrink to less than half its size; make it wider"
        elif room and width * TEXT_SHRINK > room + 1:
            return f"the text {quoted} does not fit, and would be cut short"
        elif style.device == MAIN_SCREEN and not page.encloses(box_of(shape, width)):
            return f"the text {quoted} runs off the page"
    return ""


def _displays_named(tokens: Iterable[Token], catalog: Catalog) -> Iterator[str]:
    """The displays that these tokens could call up. A lone name counts, since parts of a command add up."""
    words, names = list(tokens), catalog.displays.sources
    for form in catalog.library.forms.get(words[0].keyword, ()) if words else ():
        for step in form.steps:
            yield from _displays_named(step, catalog)
    for index, word in enumerate(words):
        if words[index - 1].keyword == "DISPLAY" or len(words) == 1:
            pattern = re.compile(".*".join(map(re.escape, re.split(r"\$\([^()]*\)", word.text.casefold()))))
            yield from filter(pattern.fullmatch, names)


def _check_reachable(catalog: Catalog, pages: list[CompiledDisplay], report: Report) -> None:
    leads: dict[str, set[str]] = {}
    for page in pages:
        actions = [*(target.action for target in page.targets), *(button.action for button in page.buttons.values())]
        called = (name for action in actions if action for name in _displays_named(action.tokens, catalog))
        leads.setdefault(page.name, set()).update(page.included, called)
    reached = [catalog.start, *catalog.tabs]
    reached += (name for prompt in catalog.displays.prompts for name in _displays_named(prompt.action.tokens, catalog))
    folder = catalog.plant.folder
    for path in (path for (kind, _), path in folder.paths.items() if kind in ("procedure", "scenario")):
        with suppress(InputError):
            for _, line in numbered_lines(folder.read(path, Report())):
                reached += _displays_named(tokenize(line), catalog)
    for name in reached:
        reached += leads.pop(name, ())
    for name in catalog.displays.sources.keys() - set(reached):
        way_out = f"add it to the tabs, or give a target -> DISPLAY {name}"
        report.warn(catalog.displays.sources[name].file, 1, "unreached", f"nothing leads to this display; {way_out}")
