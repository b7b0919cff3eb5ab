"""The properties of the chosen item, as fields. Each field can write a new value into the file's text."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from console.editing import background_lines, display_lines, symbol_choice
from console.editing.display_layout import DisplayLayout, Item, Kind
from console.editing.project import Texts
from console.graphics.actions import OPTIONS
from console.graphics.shapes import THEME_COLOURS
from console.graphics.statements import COLOURS, colour
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.quantities import format_number, parse_number
from console.language.tokens import join, name_token, quote, tokenize

_TITLES = {
    "w": "Width",
    "h": "Height",
    "sp": "Set point",
    "send": "Sent",
    "release": "On letting go",
    "why": "Or else say",
}
_TITLES |= {"enabled": "Only while", "color": "Colour", "normal_lo": "Normal from", "normal_hi": "Normal to"}
_CHOICES = {
    "align": ("LEFT", "CENTER", "RIGHT"),
    "caption": ("TOP", "BOTTOM"),
    "weight": ("NORMAL", "BOLD"),
    "angle": ("0", "90", "180", "270"),
    "send": ("now", "held"),
    "span": ("2m", "10m", "1h", "8h"),
}
_NON_ALARM_COLOURS = tuple(name for name in THEME_COLOURS if not name.startswith("PRIORITY"))


@dataclass(frozen=True)
class Field:
    title: str
    value: str
    write: Callable[[str], Texts]  # raises InputError
    choices: Sequence[str] = ()
    hint: str = ""  # the default, shown while the field is empty
    is_command: bool = False


def usual_commands(display: DisplayLayout) -> list[str]:
    procedures = [name for kind, name in display.project.keys if kind == "procedure"]
    displays = [name for name in display.catalog.displays.standalone() if name != display.key[1]]
    return [*(f"DISPLAY {quote(n)}" for n in displays), *(f"RUN {quote(n)}" for n in procedures), "ACK ALL", "BACK"]


def fields_of(display: DisplayLayout, items: Sequence[Item]) -> list[Field]:
    if not items:
        return _of_page(display)
    if items[1:]:
        return []
    item = items[0]
    places = [
        Field(axis.upper(), display_lines.number(item.box[n]), partial(_move, display, item, n))
        for n, axis in enumerate("xy")
    ]
    if item.kind is Kind.BACKGROUND:
        return [*_of_background_item(display, item), *places]
    line = display.line_of(item)

    def rewrite(change: Callable[[str], str]) -> Callable[[str], Texts]:
        return lambda value: display.edited([item], lambda _, __: change(value))

    def option(key: str, choices: Sequence[str] = (), hint: str = "") -> Field:
        write = rewrite(lambda value: display_lines.with_option(line, key, _quoted_option(value)))
        title, value = _TITLES.get(key, key.capitalize()), display_lines.options(line).get(key, "")
        return Field(title, value, write, choices or _CHOICES.get(key, ()), hint, is_command=key == "release")

    def head(title: str, index: int, choices: Sequence[str] = ()) -> Field:
        write = rewrite(lambda value: display_lines.with_field(line, index, quote(value) if value else "-"))
        return Field(title, display_lines.field(line, index), write, choices)

    if item.placement is None:
        included = head("Display", 1, list(display.catalog.displays.sources))
        return [included, *places, *map(option, display_lines.options(line))]
    parameter, symbol = item.placement.parameter, item.placement.symbol
    names, symbols = list(display.catalog.plant.parameters.by_name), display.catalog.displays.artwork.symbols
    touches = [*(symbol_choice.commands_for(parameter) if parameter else ()), *usual_commands(display)]
    touch = Field("Touch", display_lines.command(line), rewrite(partial(_with_command, line)), touches, "nothing", True)
    write_symbol = rewrite(partial(_with_symbol, display, line))
    write_parameter = rewrite(partial(_with_parameter, display, line, parameter))
    fields = [Field("Parameter", display_lines.field(line, display_lines.PARAMETER), write_parameter, ["-", *names])]
    fields += [Field("Symbol", symbol.name, write_symbol, sorted(other.name for other in symbols.values())), touch]
    if touch.value or symbol.name == "NUDGE":
        fields += [option(key, hint="on ENTER" if key == "send" else "") for key in OPTIONS[:4]]
    fields += places
    for key, default in symbol.defaults.items():
        unset = isinstance(default, float) and math.isnan(default)
        bindable = [f"@{name}" for name in names] if unset else ()
        states = parameter.states if parameter and key in ("state", "normal") else ()
        hint = "" if unset else format_number(default) if isinstance(default, float) else default
        fields.append(option(key, _NON_ALARM_COLOURS if default in COLOURS else states or bindable, hint))
    return [*fields, head("Name", display_lines.VARIABLE)]


def _quoted_option(value: str) -> str:
    """Quotes an option's value. The @ of a parameter stays outside the quotes, and a #rrggbb colour gets none."""
    if value.startswith("@"):
        return "@" + quote(value[1:])
    return value if not value or (value.startswith("#") and len(value) == 7) else quote(value)


def _with_command(line: str, text: str) -> str:
    tokenize(text)  # raises InputError if the command cannot be read
    for key in () if text else OPTIONS:
        line = display_lines.with_option(line, key, "")
    return display_lines.with_command(line, text)


def _with_parameter(display: DisplayLayout, line: str, old: Parameter | None, name: str) -> str:
    """Changes the parameter in the command and the options too, so that a copied pump does not start the first."""
    line = display_lines.with_field(line, display_lines.PARAMETER, quote(name) if name else "-")
    if old is None or (new := display.catalog.plant.parameters.get(name)) is None:
        return line
    pattern = re.compile(rf"(?<![\w.:-]){re.escape(old.name)}(?![\w.:-])", re.IGNORECASE)
    command, given = tokenize(display_lines.command(line)), display_lines.options(line)
    if renamed := [
        name_token(new.name) if token.text.casefold() == old.name.casefold() else token for token in command[1:]
    ]:
        line = display_lines.with_command(line, join([command[0], *renamed])) if renamed != command[1:] else line
    for key in given.keys() & {"release", "enabled"}:
        line = display_lines.with_option(line, key, quote(pattern.sub(lambda _: new.name, given[key])))
    if (label := given.get("label", "").casefold()) and label in f"{old.name} {old.description}".casefold():
        line = display_lines.with_option(line, "label", quote(new.description or new.name))
    return line


def _with_symbol(display: DisplayLayout, line: str, name: str) -> str:
    """Changes the symbol. The new symbol takes its own size, and keeps only the options that it knows."""
    symbol = display.catalog.displays.artwork.symbol(name)
    for key in display_lines.options(line).keys() - {*symbol.defaults, *OPTIONS, "marker"}:
        line = display_lines.with_option(line, key, "")
    for key, length in zip("wh", symbol_choice.size_of(symbol), strict=True):
        line = display_lines.with_option(line, key, display_lines.number(length)) if key in symbol.defaults else line
    return display_lines.with_field(line, display_lines.SYMBOL, symbol.name)


def _move(display: DisplayLayout, item: Item, axis: int, text: str) -> Texts:
    return display.reshaped({item: item.box._replace(**{"xy"[axis]: parse_number(text)})})


def _of_page(display: DisplayLayout) -> list[Field]:
    def setting(keyword: str, write: Callable[[str], str], choices: Sequence[str] = (), hint: str = "") -> Field:
        value = ("" if keyword == "BACKGROUND" else " ").join(display.setting(keyword)[1])
        return Field(
            keyword.capitalize(), value, lambda text: display.with_setting(keyword, write(text)), choices, hint
        )

    return [
        setting("TITLE", lambda text: text and quote(text, always=True)),
        setting("SIZE", str, ("1576 864", "1024 1024", "1820 1024"), "1024 1024"),
        setting("BACKGROUND", lambda text: text and quote(text), display.project.background_names),
    ]


def _of_background_item(display: DisplayLayout, item: Item) -> list[Field]:
    line, style = display.line_of(item), item.shapes[0].style
    call = background_lines.calls(line)[item.call]

    def quoting(change: Callable[[str], str]) -> Callable[[str], Texts]:
        return lambda text: display.edited([item], lambda *_: change(quote(text, always=True)))

    def unquoted(text: str) -> str:
        return text[1:-1].replace('""', '"') if text[:1] == '"' == text[-1:] else text

    if call.name == "SYMBOL":
        given = dict(zip(call.roles(line), call.texts(line), strict=True)).get("label", "").partition("=")[2].strip()
        labelled = "label" in display.catalog.displays.artwork.symbol(unquoted(call.texts(line)[2])).defaults
        write = quoting(partial(background_lines.with_keyword, line, call, "label"))
        return [Field("Label", unquoted(given), write)] if labelled else []

    def style_field(title: str, command: str, old: str, parse: Callable[[str], str], choices: Sequence[str]) -> Field:
        rest = ", BOLD" if command == "FONT" and style.bold else ""
        return Field(title, old, lambda new: _restyled(display, item, command, parse(new) + rest, old + rest), choices)

    fields = [style_field("Colour", "FCOLOR", style.colour, colour, _NON_ALARM_COLOURS)]
    if call.name == "TEXT":
        write = quoting(partial(background_lines.with_argument, line, call, 2))
        size = style_field("Size", "FONT", f"{style.size:g}", _length, ("17", "24", "32"))
        return [Field("Text", unquoted(call.texts(line)[2]), write), *fields, size]
    if call.name not in ("BLOCK", "DISC", "SOLID", "PIE", "HBAR", "VBAR", "FILL", "IMAGE"):
        fields.append(style_field("Line width", "WIDTH", f"{style.width:g}", _length, ("2", "4", "8")))
    return fields


def _length(text: str) -> str:
    if not 0 < parse_number(text) <= 1024:
        raise InputError("the size must be above 0 and at most 1024")
    return display_lines.number(parse_number(text))


def _restyled(display: DisplayLayout, item: Item, command: str, new: str, old: str) -> Texts:
    """Changes one item's style. A style lasts, so the old style is restored after the item if others would change."""
    line = display.line_of(item)
    calls = background_lines.calls(line)
    call = calls[item.call]
    earlier = [other for other in calls[: item.call] if other.name == command]
    start, end = (earlier[-1].start, earlier[-1].end) if earlier else (call.start, call.start)
    plain = display.edited([item], lambda *_: f"{line[:start]}{command}({new}){' ' * (not earlier)}{line[end:]}")
    before, after = display.shapes_with(display.texts) or [], display.shapes_with(plain) or []
    if sum(a != b for a, b in zip(before, after, strict=False)) <= len(item.shapes):
        return plain
    wrapped = f"{line[: call.start]}{command}({new}) {line[call.start : call.end]} {command}({old}){line[call.end :]}"
    return display.edited([item], lambda *_: wrapped)
