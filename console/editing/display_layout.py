"""A display as items that can be moved. Each operation returns the files' new texts, and changes nothing itself."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from itertools import groupby, pairwise

from console.editing import background_lines, display_lines, symbol_choice
from console.editing.alignment import around
from console.editing.project import Project, Texts
from console.graphics.compiled_display import Placement
from console.graphics.displays import keyword_of
from console.graphics.shapes import MAIN_SCREEN, Box, Figure, Shape, extent
from console.graphics.symbols import Symbol
from console.language.faults import Fault, InputError, Report
from console.language.parameters import Parameter
from console.language.tokens import quote, spans, token_for, tokenize
from console.plant.display_files import Key

_RESETS = {"DEVICE": "1", "DASH": "OFF", "BLINK": "OFF", "ROTATE": "0", "VIDEO": "NORMAL", "CURSOR": "0, 0"}
_ACROSS, _DOWN = ("LEFT", "CENTER", "RIGHT"), ("TOP", "MIDDLE", "BOTTOM")
_PATHS = ("LINE", "VECTOR", "POLYGON", "SOLID")


class Kind(Enum):
    SYMBOL = auto()
    INCLUDE = auto()
    BACKGROUND = auto()  # a command of the background


@dataclass(frozen=True, eq=False)
class Item:
    kind: Kind
    key: Key
    line: int
    box: Box
    placement: Placement | None = None
    call: int = 0  # the index of its command in the line
    shapes: tuple[Shape, ...] = ()
    sizable: bool = False
    corners: tuple[tuple[float, float], ...] = ()  # of a path

    @property
    def place(self) -> tuple[Key, int, int]:
        return self.key, self.line, self.call

    def is_at(self, x: float, y: float, reach: float) -> bool:
        if self.corners and self.shapes[0].figure is Figure.LINE:
            half_width = self.shapes[0].style.width / 2
            return any(_distance(x, y, *a, *b) <= reach + half_width for a, b in pairwise(self.corners))
        return Box(self.box.x - 2, self.box.y - 2, self.box.w + 4, self.box.h + 4).contains(x, y)


def _distance(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> float:
    along = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / (math.dist((x0, y0), (x1, y1)) ** 2 or 1)
    part = min(max(along, 0), 1)
    return math.dist((x, y), (x0 + part * (x1 - x0), y0 + part * (y1 - y0)))


class DisplayLayout:
    def __init__(self, project: Project, name: str) -> None:
        self.project, self.key = project, ("display", name)
        project[self.key]  # reads the file, or raises InputError
        (self.catalog, _), report = project.compiled(), Report()
        self.page = self.catalog.displays.compile(name, {}, project.values_for(name), report, alone=True)
        self._own_faults = report.faults
        self.tokens = dict(self.catalog.displays.sources[name].lines)
        named = (tokens[1].text for tokens in self.tokens.values() if keyword_of(tokens) == "BACKGROUND" and tokens[1:])
        self.backgrounds = [name.casefold().removesuffix(".background") for name in named]
        drawn = [("background", name) for name in self.backgrounds if ("background", name) in project.keys]
        self.background = drawn[-1] if drawn else None
        self.texts = {self.key: project[self.key].text}
        with suppress(InputError):
            self.texts.update({self.background: project[self.background].text} if self.background else {})
        self.items = [*self._background_items(), *self._symbols()]

    @property
    def faults(self) -> list[Fault]:
        """The faults of this display, and those of the backgrounds and symbols."""
        return [
            *self._own_faults,
            *(fault for fault in self.project.compiled()[1] if not fault.file.endswith(".display")),
        ]

    def line_of(self, item: Item) -> str:
        return self.texts[item.key].split("\n")[item.line - 1]

    def _symbols(self) -> Iterable[Item]:
        shown = (p for p in self.page.placements if p.root and not p.aside)
        for line, group in groupby(shown, key=lambda placement: placement.root):
            placements, tokens = list(group), self.tokens[line]
            box = around(placement.box.moved(placement.x, placement.y) for placement in placements)
            if keyword_of(tokens) == "INCLUDE":
                yield Item(Kind.INCLUDE, self.key, line, box)
            else:
                sizable = {"w", "h"} <= placements[0].symbol.defaults.keys()
                yield Item(Kind.SYMBOL, self.key, line, box, placements[0], sizable=sizable)

    def _background_items(self) -> Iterable[Item]:
        if self.background not in self.texts or self.background is None:
            return
        try:
            drawing = self.catalog.displays.artwork.background(self.background[1])
        except InputError:
            return
        lines = self.texts[self.background].split("\n")
        for line, drawn in groupby(drawing.spans, key=lambda span: span[0]):
            text = lines[line - 1]
            for index, (call, (_, start, end)) in enumerate(zip(background_lines.calls(text), drawn, strict=False)):
                shapes = tuple(shape for shape in drawing.shapes[start:end] if shape.style.device == MAIN_SCREEN)
                lengths, box = background_lines.numbers(text, call), extent(shapes)
                if box and lengths and call.name != "RESTORE":
                    points = shapes[0].points if call.name in _PATHS else ()
                    corners = tuple(zip(points[::2], points[1::2], strict=True))
                    sizable = not corners and any(role in "whr" for _, role, _ in lengths) and call.name != "READOUT"
                    yield Item(Kind.BACKGROUND, self.background, line, box, None, index, shapes, sizable, corners)

    def edited(self, items: Iterable[Item], change: Callable[[Item, str], str | None]) -> Texts:
        """Replaces each item's line with what `change` returns. None removes the line."""
        texts = {key: list[str | None](text.split("\n")) for key, text in self.texts.items()}
        for item in sorted(items, key=lambda item: -item.call):
            texts[item.key][item.line - 1] = change(item, texts[item.key][item.line - 1] or "")
        return {key: "\n".join(line for line in lines if line is not None) for key, lines in texts.items()}

    def reshaped(self, boxes: Mapping[Item, Box]) -> Texts:
        return self.edited(boxes, lambda item, line: _reshaped(item, line, boxes[item]))

    def with_corner(self, item: Item, corner: int, x: float, y: float) -> Texts:
        shift = x - item.corners[corner][0], y - item.corners[corner][1]

        def moved(index: int, _: str, value: float) -> float:
            return value + shift[index % 2] * (index // 2 == corner)

        return self.edited(
            [item], lambda _, line: background_lines.with_numbers(line, background_lines.calls(line)[item.call], moved)
        )

    def shapes_with(self, texts: Texts) -> list[Shape] | None:
        """Returns the shapes that the background would have with these texts, or None on a fault."""
        with suppress(InputError):
            if self.background:
                artwork = self.project.compiled({self.background: texts[self.background]})[0].displays.artwork
                return artwork.background(self.background[1]).shapes
        return None

    def without(self, items: Sequence[Item]) -> Texts:
        """Removes the items. A command's styles are removed too, unless later commands depend on them."""

        def remove(item: Item, line: str, *, styles: bool) -> str | None:
            if item.kind is not Kind.BACKGROUND:
                return None
            call = background_lines.calls(line)[item.call]
            rest = (line[: call.start] + line[call.end :].lstrip()).rstrip()
            others = [
                other
                for other in background_lines.calls(rest)
                if not styles or other.name not in background_lines.STYLES
            ]
            return rest if others else None

        careful, tidy = (self.edited(items, partial(remove, styles=styles)) for styles in (False, True))
        return tidy if tidy == careful or self.shapes_with(tidy) == self.shapes_with(careful) else careful

    def appended(self, added: Sequence[str], key: Key | None = None) -> Texts:
        key = key or self.key
        body = self.project[key].text
        return {key: body + "\n" * bool(body and not body.endswith("\n")) + "".join(f"{line}\n" for line in added)}

    @property
    def variables(self) -> set[str]:
        return {tokens[0].text.casefold() for tokens in self.tokens.values()}

    def with_symbol(self, symbol: Symbol, parameter: Parameter | None, x: float, y: float) -> Texts:
        variable = display_lines.unused(parameter.name if parameter else symbol.name, self.variables)
        name = str(token_for(parameter.name)) if parameter else "-"
        position = f"{display_lines.number(x):<4}  {display_lines.number(y):<4}"
        head = f"{variable:<13}  {name:<14}  {symbol.name:<8}  {position}"
        return self.appended([f"{head}  {symbol_choice.ending(symbol, parameter)}".rstrip()])

    def with_background_lines(self, added: Sequence[str]) -> Texts:
        """Adds lines to the background. A display without an editable background is given one."""
        key, texts = self.background, dict[Key, str]()
        if key is None:
            name = display_lines.unused(self.key[1], self.project.background_names)
            spare = [k for k, d in self.project.documents.items() if k == ("background", self.key[1]) and not d.text]
            key = spare[0] if spare else self.project.create("background", name)
            texts.update(self.with_setting("BACKGROUND", quote(key[1]), another=True))
        used = {call.name for line in self.project[key].text.split("\n") for call in background_lines.calls(line)}
        resets = "".join(f"{name}({value}) " for name, value in _RESETS.items() if name in used)
        return {**texts, **self.appended([resets + line for line in added], key)}

    def setting(self, keyword: str) -> tuple[int, list[str]]:
        """Returns the line number and the words of TITLE, SIZE or BACKGROUND. The number is 0 if it is absent."""
        for line, tokens in reversed(self.tokens.items()):
            if keyword_of(tokens) == keyword:
                return line, [token.text for token in tokens[1:]]
        return 0, []

    def with_setting(self, keyword: str, words: str, *, another: bool = False) -> Texts:
        lines, line = self.texts[self.key].split("\n"), self.setting(keyword)[0]
        if line and not another:
            places = spans(lines[line - 1])
            new = lines[line - 1][: places[0][1]] + f" {words}" + lines[line - 1][places[-1][1] :]
            lines[line - 1 : line] = [new] if words else []
        elif words:
            after = max(self.setting(header)[0] for header in ("TITLE", "SIZE", "BACKGROUND"))
            lines.insert(after, f"{keyword} {words}")
        return {self.key: "\n".join(lines)}

    def button(self, number: int) -> tuple[int, str, str]:
        """Returns a pushbutton's line number, label and command. The number is 0 if this file lacks it."""
        for line, tokens in self.tokens.items():
            if keyword_of(tokens) == "BUTTON" and tokens[2:] and tokens[1].text == str(number):
                return line, tokens[2].text, display_lines.command(self.texts[self.key].split("\n")[line - 1])
        return 0, "", ""

    def with_button(self, number: int, label: str, command: str) -> Texts:
        lines, line = self.texts[self.key].split("\n"), self.button(number)[0]
        label = quote(label or command.partition(" ")[2] or command, always=True)
        if line:
            new = display_lines.with_command(display_lines.with_field(lines[line - 1], 2, label), command)
            lines[line - 1 : line] = [new] if command else []
            return {self.key: "\n".join(lines)}
        return self.appended([f"BUTTON {number} {label} -> {command}"] if command else [])

    def copied(self, items: Iterable[Item]) -> str:
        """Returns the items as lines for the clipboard. Each line carries its own styles."""
        copies = []
        for item in sorted(items, key=lambda item: item.place):
            line = self.line_of(item)
            if item.kind is Kind.BACKGROUND:
                call, style = background_lines.calls(line)[item.call], item.shapes[0].style
                look = f"FCOLOR({style.colour}) WIDTH({style.width:g})" + " DASH(ON)" * style.dashed
                if call.name == "TEXT":
                    across, down = _ACROSS[int(style.across * 2)], _DOWN[int(style.down * 2)]
                    look = f"FCOLOR({style.colour}) FONT({style.size:g}{', BOLD' * style.bold}) ALIGN({across}, {down})"
                line = f"{look} " * (call.name != "SYMBOL") + line[call.start : call.end]
            copies.append(line + "\n")
        return "".join(copies)

    def pasted(self, text: str, shift: float) -> Texts:
        """Raises InputError if the text is not of a display or a background."""
        background, placed, taken = [], [], self.variables
        for line in filter(None, map(str.strip, text.splitlines())):
            if re.match(r"\w+\s*\(", line):
                for call in reversed(background_lines.calls(line)):
                    line = background_lines.with_numbers(
                        line, call, lambda _, role, value: value + shift * (role in "xy")
                    )
                background.append(line)
            elif (tokens := tokenize(line)) and (keyword := keyword_of(tokens)) in ("", "INCLUDE"):
                if len(tokens) < 5 - bool(keyword):
                    raise InputError("the clipboard holds no lines of a display")
                line = _moved(line, display_lines.X - bool(keyword), shift, shift)
                taken.add(variable := display_lines.unused(tokens[0].text, taken))
                placed.append(line if keyword else display_lines.with_field(line, display_lines.VARIABLE, variable))
        return self.appended(placed) if placed or not background else self.with_background_lines(background)


def _moved(line: str, x_field: int, dx: float, dy: float) -> str:
    for index, shift in ((x_field, dx), (x_field + 1, dy)):
        with suppress(ValueError):  # a $(name) stays where its caller puts it
            at = float(display_lines.field(line, index).replace(",", "."))
            line = display_lines.with_field(line, index, display_lines.number(at + shift)) if shift else line
    return line


def _reshaped(item: Item, line: str, new: Box) -> str:
    old = item.box
    if item.kind is not Kind.BACKGROUND:
        line = _moved(line, display_lines.X - (item.kind is Kind.INCLUDE), new.x - old.x, new.y - old.y)
        for key, before, after in (("w", old.w, new.w), ("h", old.h, new.h)) if item.sizable else ():
            line = line if before == after else display_lines.with_option(line, key, display_lines.number(after))
        return line
    wide, tall = (after / before if before else 1.0 for before, after in ((old.w, new.w), (old.h, new.h)))

    def mapped(_: int, role: str, value: float) -> float:
        places = {"x": new.x + (value - old.x) * wide, "y": new.y + (value - old.y) * tall}
        return round(places.get(role, value * {"w": wide, "h": tall}.get(role, min(wide, tall))), 6)

    return background_lines.with_numbers(line, background_lines.calls(line)[item.call], mapped)
