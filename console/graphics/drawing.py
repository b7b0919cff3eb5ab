"""Carries out displayable commands, and so turns a symbol or a background into shapes."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice
from typing import Any, Protocol

from console.graphics.curves import ByIdentity, Piece, Scale, trace_curve, wave_curve
from console.graphics.shapes import LINE_HEIGHT, Box, Figure, Picture, Shape, Style
from console.graphics.statements import Statement, colour
from console.graphics.symbols import VARIABLES, Segments, Symbol
from console.language.expressions import EVALUATION_ERRORS
from console.language.faults import Fault, InputError

MOST_NESTING = 8
MOST_COMMANDS = 100_000
MOST_COORDINATE = 100_000.0
MOST_CACHED_SEGMENTS = 64
_PLAIN = Style()
_ANCHORS = {"LEFT": 0.0, "CENTER": 0.5, "RIGHT": 1.0, "TOP": 0.0, "MIDDLE": 0.5, "BOTTOM": 1.0}


class DrawingError(Exception):
    def __init__(self, fault: Fault) -> None:
        super().__init__(str(fault))
        self.fault = fault


@dataclass
class Drawing:
    shapes: list[Shape] = field(default_factory=list)
    page: str = ""  # the colour that a background gives the page
    tone: float = 0.0  # milliseconds
    zones: list[tuple[Box, float]] = field(default_factory=list)
    saved: dict[str, tuple[str, list[Shape]]] = field(default_factory=dict)
    live: list[int] = field(default_factory=list)  # the shapes that show `text`
    volatile: bool = False  # a new value would change more than the `live` shapes
    commands: int = 0
    spans: list[tuple[int, int, int]] = field(default_factory=list)  # each command of a background: its line and shapes


class Resources(Protocol):
    """Finds what a drawing refers to by name. Each method raises InputError for an unknown name."""

    def symbol(self, name: str) -> Symbol: ...

    def picture(self, name: str) -> Picture: ...

    def saved_image(self, name: str) -> tuple[str, list[Shape]]: ...


ShapeCache = dict[object, tuple[list[Shape], dict[str, Any], tuple[Any, ...]]]  # shapes, LET values, pen state


def draw_symbol(
    symbol: Symbol, values: Mapping[str, Any], resources: Resources, cache: ShapeCache | None = None
) -> Drawing:
    """The symbol's shapes, with its cursor at 0, 0.

    With a `cache`, only the commands that read a FAST_CHANGING variable are carried out again. So all calls that
    share a cache must agree in every other variable that the symbol reads.
    """
    drawing = Drawing()
    _Pen(drawing, resources, _PLAIN, dict(values), symbol.file, 1).symbol(symbol, cache)
    return drawing


def draw_background(statements: Sequence[Statement], file: str, resources: Resources) -> Drawing:
    drawing = Drawing()
    pen = _Pen(drawing, resources, Style(), {}, file, 0)
    for statement in statements:
        before = len(drawing.shapes)
        pen.run([statement])
        drawing.spans.append((statement.line, before, len(drawing.shapes)))
    return drawing


class _Pen:
    """The state of one background (depth 0), or of one use of a symbol."""

    def __init__(
        self, drawing: Drawing, resources: Resources, style: Style, values: dict[str, Any], file: str, depth: int
    ) -> None:
        self.drawing, self.resources, self.style, self.values = drawing, resources, style, values
        self.file, self.depth = file, depth
        self.origin = self.cursor = self.offset = (0.0, 0.0)
        self.reverse = False
        self.rotation: tuple[float, float, float] | None = None

    def symbol(self, symbol: Symbol, cache: ShapeCache | None = None) -> None:
        self._run_cached(symbol.segments[0], cache)
        for number, branch in enumerate(symbol.branches, 1):
            self.drawing.volatile |= branch.volatile
            try:
                matches = branch.condition is None or branch.condition(self.values)
            except (*EVALUATION_ERRORS, KeyError) as error:
                raise self._failure(branch.line, error) from None
            if matches:
                self._run_cached(symbol.segments[number], cache)
                return

    def _run_cached(self, segments: Segments, cache: ShapeCache | None) -> None:
        shapes = self.drawing.shapes
        self.drawing.commands += 1
        for often_changing, statements in segments:
            if often_changing or cache is None:
                self.run(statements)
                shapes = self.drawing.shapes  # RESTORE replaces the list
            elif known := cache.get(key := (id(statements), self._state)):
                shapes += known[0]
                self.values.update(known[1])
                self.style, self.rotation, self.reverse, self.cursor, self.offset, _ = known[2]
            else:
                before = len(shapes)
                self.run(statements)
                if len(cache) >= MOST_CACHED_SEGMENTS:
                    cache.clear()
                given = {let.name: self.values[let.name] for let in statements if let.command == "LET"}
                cache[key] = shapes[before:], given, self._state

    @property
    def _state(self) -> tuple[Any, ...]:
        return self.style, self.rotation, self.reverse, self.cursor, self.offset, self.drawing.page

    def run(self, statements: Sequence[Statement]) -> None:
        drawing, values = self.drawing, self.values
        drawing.commands += len(statements)
        for statement in statements:
            try:
                if drawing.commands > MOST_COMMANDS:
                    raise InputError(f"the drawing takes more than the limit of {MOST_COMMANDS} commands")
                drawing.volatile |= statement.volatile
                if statement.condition is None or statement.condition(values):
                    _ACTIONS[statement.command](self, statement, *statement.arguments(values))
            except (*EVALUATION_ERRORS, InputError, KeyError) as error:
                raise self._failure(statement.line, error) from None

    def _failure(self, line: int, error: Exception) -> DrawingError:
        if isinstance(error, KeyError):
            cause = f"{error.args[0]} has no value here"
        else:
            cause = "text stands where a number is needed" if isinstance(error, TypeError) else str(error)
        return DrawingError(Fault(self.file, line, cause))

    def place(self, x: float, y: float) -> tuple[float, float]:
        if self.rotation:
            degrees, cx, cy = self.rotation
            cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
            x, y = cx + (x - cx) * cos - (y - cy) * sin, cy + (x - cx) * sin + (y - cy) * cos
        return x + self.offset[0], y + self.offset[1]

    def add(self, figure: Figure, points: tuple[float, ...], text: str = "", extra: Any = None) -> bool:
        """Adds a shape and returns True. A shape with an unknown (NaN) coordinate is left out."""
        total = sum(map(abs, points))
        if math.isnan(total):
            return False
        if total > MOST_COORDINATE:
            points = tuple(min(max(point, -MOST_COORDINATE), MOST_COORDINATE) for point in points)
        style = self.style
        if self.reverse:
            style = style._replace(colour=style.backing or self.drawing.page or "PAGE", backing=style.colour)
        self.drawing.shapes.append(Shape(figure, points, style, text, extra))
        return True

    def path(self, figure: Figure, points: Sequence[float]) -> None:
        self.add(figure, tuple(chain.from_iterable(map(self.place, points[0::2], points[1::2]))))

    def box(self, figure: Figure, x: float, y: float, w: float, h: float, radius: float = 0.0) -> None:
        if self.rotation and self.rotation[0] % 90:
            corners = (x, y, x + w, y, x + w, y + h, x, y + h)
            self.path(Figure.SOLID if figure is Figure.BLOCK else Figure.POLYGON, corners)
            return
        (x0, y0), (x1, y1) = self.place(x, y), self.place(x + w, y + h)
        if figure is Figure.RECT or (w and h):
            self.add(figure, (min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0), abs(radius)))

    def round(self, figure: Figure, x: float, y: float, r: float, *angles: float) -> None:
        turn = self.rotation[0] if self.rotation else 0.0
        self.add(figure, (*self.place(x, y), abs(r), *(angle + turn for angle in angles)))

    def restyle(self, **changes: Any) -> None:
        self.style = _restyled(self.style, **changes)

    # One method for each command that needs more than a line in the table below.

    def let(self, statement: Statement, value: Any) -> None:
        self.values[statement.name] = value

    def bcolor(self, _: Statement, value: object) -> None:
        if self.depth == 0 and not self.drawing.shapes and not self.drawing.page and self.style.device == 1:
            self.drawing.page = colour(value)
        else:
            self.restyle(backing=colour(value))

    def video(self, _: Statement, state: object) -> None:
        self.reverse = _switch(state, "NORMAL", "REVERSE")

    def move_cursor(self, _: Statement, x: float, y: float) -> None:
        self.cursor = (self.origin[0] + x, self.origin[1] + y)
        if self.depth:
            self.offset = self.cursor

    def device(self, _: Statement, number: float) -> None:
        if number not in (1, 2):
            raise InputError("DEVICE is 1, the main screen, or 2, the side monitor")
        self.restyle(device=int(number))

    def tone(self, _: Statement, ms: float) -> None:
        self.drawing.tone = _within(ms, 0, 5000, "a tone's length")

    def save(self, statement: Statement) -> None:
        self.drawing.saved[statement.name] = (self.drawing.page, list(self.drawing.shapes))
        self.drawing.commands += len(self.drawing.shapes) // 100

    def restore(self, statement: Statement) -> None:
        drawing = self.drawing
        drawing.page, shapes = drawing.saved.get(statement.name) or self.resources.saved_image(statement.name)
        drawing.shapes, drawing.live, drawing.volatile = list(shapes), [], True
        drawing.commands += len(shapes) // 100

    def rotate(self, _: Statement, degrees: float, x: float = 0.0, y: float = 0.0) -> None:
        self.rotation = (degrees + 0.0, x, y) if degrees else None

    def font(self, _: Statement, size: float, weight: object = "NORMAL") -> None:
        self.restyle(size=_within(size, 0, 1024, "a font's size"), bold=_switch(weight, "NORMAL", "BOLD"))

    def align(self, _: Statement, across: object, down: object = "TOP") -> None:
        if str(across).upper() not in _ANCHORS or str(down).upper() not in _ANCHORS:
            raise InputError("ALIGN takes LEFT, CENTER or RIGHT, then TOP, MIDDLE or BOTTOM")
        self.restyle(across=_ANCHORS[str(across).upper()], down=_ANCHORS[str(down).upper()])

    def text(self, _: Statement, x: float, y: float, text: str, width: float = 0.0) -> None:
        if text:
            self.add(Figure.TEXT, (*self.place(x, y), max(width, 0.0)), text)

    def readout(self, statement: Statement, x: float, y: float, w: float, text: str, units: str = "") -> None:
        if self.add(Figure.READOUT, (*self.place(x, y), max(w, 1.0)), text, units) and statement.live:
            self.drawing.live.append(len(self.drawing.shapes) - 1)

    def image(self, statement: Statement, x: float, y: float, w: float, h: float) -> None:
        self.add(Figure.IMAGE, (*self.place(x, y), max(w, 1), max(h, 1)), extra=self.resources.picture(statement.name))

    def zone(self, _: Statement, x: float, y: float, w: float, h: float, step: float) -> None:
        self.drawing.zones.append((Box(*self.place(x, y), w + 0.0, h + 0.0), step + 0.0))

    def nested(self, statement: Statement, x: float, y: float, *options: Any) -> None:
        if self.depth >= MOST_NESTING:
            raise InputError(f"symbols nest deeper than the limit of {MOST_NESTING}; does one draw itself?")
        symbol = self.resources.symbol(statement.name)
        values = symbol.starting_values()
        values.update({key: self.values[key] for key in VARIABLES if key in self.values and key not in symbol.defaults})
        values.update(zip(statement.options, options, strict=True))
        self.drawing.volatile |= "text" in statement.options or "text" in symbol.defaults
        pen = _Pen(self.drawing, self.resources, self.style, values, symbol.file, self.depth + 1)
        x, y = self.place(x, y)
        pen.origin = pen.cursor = pen.offset = (x, y) if self.depth else (x + self.cursor[0], y + self.cursor[1])
        pen.reverse = self.reverse
        pen.symbol(symbol)

    def plot(self, _: Statement, *arguments: Any) -> None:
        x, y, w, h, trace, seconds, low, high, *log = arguments
        area, scale = Box(*self.place(x, y), w, h), Scale(low, high, any(log))
        self._curve(area, lambda: trace_curve(ByIdentity(trace), area, seconds, scale))

    def wave(self, _: Statement, *arguments: Any) -> None:
        x, y, w, h, array, low, high = arguments[:7]
        against, log = (*arguments[7:], None, None)[:2]
        area = Box(*self.place(x, y), w, h)
        self._curve(area, lambda: wave_curve(array, against, area, Scale(low, high, bool(log))))

    def _curve(self, area: Box, pieces: Callable[[], list[Piece]]) -> None:
        if sum(map(abs, area)) < MOST_COORDINATE:
            self.drawing.shapes += [Shape(figure, points, self.style, "", extra) for figure, points, extra in pieces()]

    def lines(self, _: Statement, x: float, y: float, w: float, h: float, lines: Any) -> None:
        pitch = max(self.style.size, 1.0) * LINE_HEIGHT * 1.25
        columns = max(int(w / max(self.style.size, 1.0) / 0.52), 10)
        rows = (row for line in lines for row in textwrap.wrap(str(line), columns, subsequent_indent="    "))
        for index, row in enumerate(islice(rows, max(int(h // pitch), 0))):
            self.add(Figure.TEXT, (*self.place(x, y + index * pitch), max(w, 1.0)), row)


_restyled = lru_cache(maxsize=1024)(Style._replace)


def _switch(value: object, off: str, on: str) -> bool:
    if isinstance(value, str) and value.upper() not in (off, on):
        raise InputError(f"expected {off} or {on}, not {value}")
    return value.upper() == on if isinstance(value, str) else bool(value) and value == value


def _within(number: float, low: float, high: float, what: str) -> float:
    if number != number:
        return low
    if not low <= number <= high:
        raise InputError(f"{what} runs from {low} to {high}, not {number:g}")
    return number


_ACTIONS: dict[str, Callable[..., object]] = {
    "LET": _Pen.let,
    "BCOLOR": _Pen.bcolor,
    "FCOLOR": lambda pen, _, value: pen.restyle(colour=colour(value)),
    "BLINK": lambda pen, _, state: pen.restyle(blink=_switch(state, "OFF", "ON")),
    "VIDEO": _Pen.video,
    "CURSOR": _Pen.move_cursor,
    "DEVICE": _Pen.device,
    "TONE": _Pen.tone,
    "SAVE": _Pen.save,
    "RESTORE": _Pen.restore,
    "POINT": lambda pen, _, x, y: pen.add(Figure.POINT, pen.place(x, y)),
    "VECTOR": lambda pen, _, *points: pen.path(Figure.LINE, points),
    "CIRCLE": lambda pen, _, *circle: pen.round(Figure.CIRCLE, *circle),
    "FILL": lambda pen, _, x, y: pen.add(Figure.FILL, pen.place(x, y)),
    "HBAR": lambda pen, _, x0, y0, x, width: pen.box(Figure.BLOCK, x0, y0 - width / 2, x - x0, width),
    "VBAR": lambda pen, _, x0, y0, y, width: pen.box(Figure.BLOCK, x0 - width / 2, y0, width, y - y0),
    "TEXT": _Pen.text,
    "SYMBOL": _Pen.nested,
    "WIDTH": lambda pen, _, width: pen.restyle(width=_within(width, 0, 1024, "a line's width")),
    "DASH": lambda pen, _, state: pen.restyle(dashed=_switch(state, "OFF", "ON")),
    "FONT": _Pen.font,
    "ALIGN": _Pen.align,
    "ROTATE": _Pen.rotate,
    "RECT": lambda pen, _, *box: pen.box(Figure.RECT, *box),
    "BLOCK": lambda pen, _, *box: pen.box(Figure.BLOCK, *box),
    "DISC": lambda pen, _, *circle: pen.round(Figure.DISC, *circle),
    "ARC": lambda pen, _, *arc: pen.round(Figure.ARC, *arc),
    "PIE": lambda pen, _, *arc: pen.round(Figure.PIE, *arc),
    "LINE": lambda pen, _, *points: pen.path(Figure.LINE, points),
    "POLYGON": lambda pen, _, *points: pen.path(Figure.POLYGON, points),
    "SOLID": lambda pen, _, *points: pen.path(Figure.SOLID, points),
    "READOUT": _Pen.readout,
    "IMAGE": _Pen.image,
    "PLOT": _Pen.plot,
    "WAVE": _Pen.wave,
    "LIST": _Pen.lines,
    "ZONE": _Pen.zone,
}
