"""What can be said of the chosen item, as fields; each knows how to write itself into the text."""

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
_CALM = tuple(name for name in THEME_COLOURS if not name.startswith("PRIORITY"))


@dataclass(frozen=True)
class Field:
    title: str
    value: str
    write: Callable[[str], Texts]  # raises InputError
    choices: Sequence[str] = ()
    hint: str = ""  # what holds while it is empty
    is_command: bool = False


def usual_commands(sheet: DisplayLayout) -> list[str]:
    procedures = [name for kind, name in sheet.project.keys if kind == "procedure"]
    displays = [name for name in sheet.catalog.displays.standalone() if name != sheet.key[1]]
    return [*(f"DISPLAY {quote(n)}" for n in displays), *(f"RUN {quote(n)}" for n in procedures), "ACK ALL", "BACK"]


def fields_of(sheet: DisplayLayout, items: Sequence[Item]) -> list[Field]:
    if not items:
        return _of_page(sheet)
    if items[1:]:
        return []
    item = items[0]
    places = [
        Field(axis.upper(), display_lines.number(item.box[n]), partial(_move, sheet, item, n))
        for n, axis in enumerate("xy")
    ]
    if item.kind is Kind.SCENERY:
        return [*_of_scenery(sheet, item), *places]
    line = sheet.line_of(item)

    def rewrite(change: Callable[[str], str]) -> Callable[[str], Texts]:
        return lambda value: sheet.edited([item], lambda _, __: change(value))

    def option(key: str, choices: Sequence[str] = (), hint: str = "") -> Field:
        def spelled(value: str) -> str:
            return (
                "@" + quote(value[1:])
                if value[:1] == "@"
                else value
                if value[:1] == "#" and len(value) == 7
                else value and quote(value)
            )

        write, title = (
            rewrite(lambda value: display_lines.with_option(line, key, spelled(value))),
            _TITLES.get(key, key.capitalize()),
        )
        return Field(
            title,
            display_lines.options(line).get(key, ""),
            write,
            choices or _CHOICES.get(key, ()),
            hint,
            key == "release",
        )

    def head(title: str, index: int, choices: Sequence[str] = ()) -> Field:
        write = rewrite(lambda value: display_lines.with_field(line, index, quote(value) if value else "-"))
        return Field(title, display_lines.field(line, index), write, choices)

    if item.placement is None:
        return [
            head("Display", 1, list(sheet.catalog.displays.sources)),
            *places,
            *map(option, display_lines.options(line)),
        ]
    parameter, symbol = item.placement.parameter, item.placement.symbol
    names, symbols = list(sheet.catalog.plant.parameters.by_name), sheet.catalog.displays.artwork.symbols
    touches = [*(symbol_choice.commands_for(parameter) if parameter else ()), *usual_commands(sheet)]
    touch = Field("Touch", display_lines.command(line), rewrite(partial(_with_command, line)), touches, "nothing", True)
    resymbol = rewrite(partial(_with_symbol, sheet, line))
    rebind = rewrite(partial(_with_parameter, sheet, line, parameter))
    fields = [Field("Parameter", display_lines.field(line, display_lines.PARAMETER), rebind, ["-", *names])]
    fields += [Field("Symbol", symbol.name, resymbol, sorted(each.name for each in symbols.values())), touch]
    fields += [
        option(key, hint="on ENTER" * (key == "send")) for key in OPTIONS[:4] if touch.value or symbol.name == "NUDGE"
    ]
    fields += places
    for key, default in symbol.defaults.items():
        bindable = [f"@{name}" for name in names] if default != default else ()
        states = parameter.states if parameter and key in ("state", "normal") else ()
        hint = "" if default != default else format_number(default) if isinstance(default, float) else default
        fields.append(option(key, _CALM if default in COLOURS else states or bindable, hint))
    return [*fields, head("Name", display_lines.VARIABLE)]


def _with_command(line: str, text: str) -> str:
    tokenize(text)
    for key in () if text else OPTIONS:
        line = display_lines.with_option(line, key, "")
    return display_lines.with_command(line, text)


def _with_parameter(sheet: DisplayLayout, line: str, old: Parameter | None, name: str) -> str:
    """What named the old one now names the new one, so that a copied pump does not start the first."""
    line = display_lines.with_field(line, display_lines.PARAMETER, quote(name) if name else "-")
    if old is None or (new := sheet.catalog.plant.parameters.get(name)) is None:
        return line
    pattern = re.compile(rf"(?<![\w.:-]){re.escape(old.name)}(?![\w.:-])", re.IGNORECASE)
    command, given = tokenize(display_lines.command(line)), display_lines.options(line)
    if renamed := [
        name_token(new.name) if each.text.casefold() == old.name.casefold() else each for each in command[1:]
    ]:
        line = display_lines.with_command(line, join([command[0], *renamed])) if renamed != command[1:] else line
    for key in given.keys() & {"release", "enabled"}:
        line = display_lines.with_option(line, key, quote(pattern.sub(lambda _: new.name, given[key])))
    if (label := given.get("label", "").casefold()) and label in f"{old.name} {old.description}".casefold():
        line = display_lines.with_option(line, "label", quote(new.description or new.name))
    return line


def _with_symbol(sheet: DisplayLayout, line: str, name: str) -> str:
    """The new symbol takes its own size, and the options that it knows."""
    symbol = sheet.catalog.displays.artwork.symbol(name)
    for key in display_lines.options(line).keys() - {*symbol.defaults, *OPTIONS, "marker"}:
        line = display_lines.with_option(line, key, "")
    for key, length in zip("wh", symbol_choice.size_of(symbol), strict=True):
        line = display_lines.with_option(line, key, display_lines.number(length)) if key in symbol.defaults else line
    return display_lines.with_field(line, display_lines.SYMBOL, symbol.name)


def _move(sheet: DisplayLayout, item: Item, axis: int, text: str) -> Texts:
    return sheet.reshaped({item: item.box._replace(**{"xy"[axis]: parse_number(text)})})


def _of_page(sheet: DisplayLayout) -> list[Field]:
    pictures = sorted(
        {
            name
            for kind, name in (*sheet.project.keys, *sheet.project.folder.paths)
            if kind in ("background", "svg", "png")
        }
    )
    sizes = ("1576 864", "1024 1024", "1820 1024")
    return [
        Field(
            "Title",
            " ".join(sheet.setting("TITLE")[1]),
            lambda t: sheet.with_setting("TITLE", t and quote(t, always=True)),
        ),
        Field("Size", " ".join(sheet.setting("SIZE")[1]), partial(sheet.with_setting, "SIZE"), sizes, sizes[1]),
        Field(
            "Background",
            "".join(sheet.setting("BACKGROUND")[1]),
            lambda t: sheet.with_setting("BACKGROUND", t and quote(t)),
            pictures,
        ),
    ]


def _of_scenery(sheet: DisplayLayout, item: Item) -> list[Field]:
    line, style = sheet.line_of(item), item.shapes[0].style
    call = background_lines.calls(line)[item.call]

    def worded(change: Callable[[str], str]) -> Callable[[str], Texts]:
        return lambda text: sheet.edited([item], lambda *_: change(quote(text, always=True)))

    def bare(text: str) -> str:
        return text[1:-1].replace('""', '"') if text[:1] == '"' == text[-1:] else text

    if call.name == "SYMBOL":
        given = dict(zip(call.roles(line), call.texts(line), strict=True)).get("label", "").partition("=")[2].strip()
        labelled = "label" in sheet.catalog.displays.artwork.symbol(bare(call.texts(line)[2])).defaults
        return [
            Field("Label", bare(given), worded(partial(background_lines.with_keyword, line, call, "label")))
        ] * labelled
    fields = [Field("Colour", style.colour, lambda t: _restyled(sheet, item, "FCOLOR", colour(t), style.colour), _CALM)]
    if call.name == "TEXT":
        bold = ", BOLD" * style.bold
        fields.insert(
            0, Field("Text", bare(call.texts(line)[2]), worded(partial(background_lines.with_argument, line, call, 2)))
        )
        size = Field(
            "Size",
            f"{style.size:g}",
            lambda t: _restyled(sheet, item, "FONT", f"{_length(t)}{bold}", f"{style.size:g}{bold}"),
            ("17", "24", "32"),
        )
        return [*fields, size]
    width = Field(
        "Line width",
        f"{style.width:g}",
        lambda t: _restyled(sheet, item, "WIDTH", _length(t), f"{style.width:g}"),
        ("2", "4", "8"),
    )
    return fields + [width] * (call.name not in ("BLOCK", "DISC", "SOLID", "PIE", "HBAR", "VBAR", "FILL", "IMAGE"))


def _length(text: str) -> str:
    if not 0 < parse_number(text) <= 1024:
        raise InputError("that runs from above 0 to 1024")
    return display_lines.number(parse_number(text))


def _restyled(sheet: DisplayLayout, item: Item, command: str, new: str, old: str) -> Texts:
    """A style holds for all that follows, so the old one is put back if anything else would change."""
    line = sheet.line_of(item)
    every = background_lines.calls(line)
    call = every[item.call]
    earlier = [each for each in every[: item.call] if each.name == command]
    start, end = (earlier[-1].start, earlier[-1].end) if earlier else (call.start, call.start)
    plain = sheet.edited([item], lambda *_: f"{line[:start]}{command}({new}){' ' * (not earlier)}{line[end:]}")
    before, after = sheet.shapes_with(sheet.texts) or [], sheet.shapes_with(plain) or []
    if sum(a != b for a, b in zip(before, after, strict=False)) <= len(item.shapes):
        return plain
    wrapped = f"{line[: call.start]}{command}({new}) {line[call.start : call.end]} {command}({old}){line[call.end :]}"
    return sheet.edited([item], lambda *_: wrapped)
