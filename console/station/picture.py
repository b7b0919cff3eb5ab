"""Draws the station as sprites for the graphics driver."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby

from console.graphics.compiled_display import CompiledDisplay
from console.graphics.scene import Sprite
from console.graphics.shapes import PURE_COLOURS, Figure, Shape, Style
from console.station.grid import COLUMNS, PAGE_ROWS, ROWS, Cell
from console.station.tables import BUTTONS, METERS, Meter, corner
from console.station.terminal import ENTER, KEY_ROW, KEY_WIDTH, KEYS, Station

W, H = 16, 20  # the width and height of a character, in pixels
SIZE = (float(COLUMNS * W), float(ROWS * H))
_KEYPAD, _FIRST_BUTTON = ROWS, ROWS + 1
_FIRST_METER = _FIRST_BUTTON + BUTTONS
_TOP = _FIRST_METER + METERS
PAGE = CompiledDisplay("station", size=SIZE, colour="BLACK", own_layers=_TOP + 3)
GREY, DIM = "#8a939c", "#252d34"
_COLOURS = dict(zip("KBCGMRWY", PURE_COLOURS, strict=True))
# The arms of the line-drawing characters: left, right, up, down.
_ARMS = dict(zip("─│┌┐└┘├┤┬┴┼", ("lr", "ud", "rd", "ld", "ru", "lu", "udr", "udl", "lrd", "lru", "lrud"), strict=True))
_DOUBLE = dict(zip("═║╔╗╚╝╠╣╦╩╬", _ARMS.values(), strict=True))
_BLOCKS = {"█": (0, 0, 1, 1), "▄": (0, 0.5, 1, 0.5), "▀": (0, 0, 1, 0.5), "▌": (0, 0, 0.5, 1), "▐": (0.5, 0, 0.5, 1)}
_BLOCKS["■"] = (0.15, 0.22, 0.7, 0.56)
_SHADES = {"░": 0.25, "▒": 0.5, "▓": 0.75}


def _block(x: float, y: float, w: float, h: float, style: Style, radius: float = 0) -> Shape:
    return Shape(Figure.BLOCK, (x, y, w, h, radius), style)


def _label(x: float, y: float, text: str, colour: str, size: float = 17, across: float = 0, wide: float = 0) -> Shape:
    return Shape(Figure.TEXT, (x, y, wide), Style(colour, size=size, across=across, down=0.5), text)


def _character(character: str, x: float, style: Style, zoom: int) -> Iterator[Shape]:
    w, h = W * zoom, H * zoom
    if arms := _ARMS.get(character) or _DOUBLE.get(character):
        half = zoom * (2 if character in _DOUBLE else 1)
        left, top = x + w / 2 - half, h / 2 - half
        areas = {
            "l": (x, top, w / 2 + half, 2 * half),
            "r": (left, top, w / 2 + half, 2 * half),
            "u": (left, 0, 2 * half, h / 2 + half),
            "d": (left, top, 2 * half, h / 2 + half),
        }
        yield from (_block(*areas[arm], style) for arm in arms)
    elif character in _BLOCKS or character in _SHADES:
        left, top, wide, tall = _BLOCKS.get(character, (0, 0, 1, 1))
        yield _block(x + left * w, top * h, wide * w, tall * h, style._replace(opacity=_SHADES.get(character, 1.0)))
    elif character != " ":
        yield Shape(Figure.TEXT, (x + w / 2, h / 2, 0), style._replace(size=20 * zoom, across=0.5, down=0.5), character)


@lru_cache(maxsize=512)
def _cells(cells: tuple[Cell, ...], zoom: int = 1) -> tuple[Shape, ...]:
    shapes, column = [], 0
    for paper, run in groupby(cell.paper for cell in cells):
        count = len(list(run))
        shapes += [_block(column * W * zoom, 0, count * W * zoom, H * zoom, Style(_COLOURS[paper]))] * (paper != "K")
        column += count
    for column, cell in enumerate(cells):
        style = Style(_COLOURS[cell.ink], blink=cell.blink, bold=True)
        shapes += _character(cell.character, column * W * zoom, style, zoom)
    return tuple(shapes)


def _meter(meter: Meter, *, stale: bool) -> Sprite:
    """A text that does not fit is shown as stars, since a number that is cut short reads as another number."""
    text = "*" * meter.length if len(meter.text.rstrip()) > meter.length else meter.text.ljust(meter.length)
    w, h = meter.area[2] * W, meter.area[3] * H
    cells = tuple(Cell(character, meter.colour, meter.paper, meter.blink) for character in text[: meter.length])
    shapes = [_block(0, 0, w, h, Style("BLACK")), *_cells(cells, 1 + meter.large)]
    if meter.enabled:
        shapes.append(Shape(Figure.RECT, (-3, -2, w + 6, h + 4, 4), Style(GREY, width=1)))
    if stale and text.strip():
        shapes += [_block(0, 0, w, h, Style("BLACK", opacity=0.5)), _block(0, h / 2 - 1, w, 3, Style("MAGENTA"))]
    return Sprite(meter.x * W, meter.y * H, tuple(shapes))


def _buttons(station: Station) -> dict[int, Sprite]:
    shapes: dict[int, list[Shape]] = {}
    for cell, n in station.tables.visible.items():
        button, (x, y) = station.tables.buttons[n], corner(cell)
        if button.colour != "K":
            pressed = f"TB,{n}" in (station.chosen, *station.waiting)
            figure = Figure.BLOCK if button.enabled and not pressed and not station.host_silent else Figure.RECT
            style = Style(GREY if station.host_silent else _COLOURS[button.colour], width=3, blink=button.blink)
            shapes.setdefault(n, []).append(Shape(figure, (x * W + 2, y * H + 4, 2 * W - 4, 2 * H - 8, 4), style))
    return {_FIRST_BUTTON + n - 1: Sprite(0, 0, tuple(parts)) for n, parts in shapes.items()}


def _keypad(station: Station) -> list[Shape]:
    x, y, w, h = ENTER[0] * W + 4, ENTER[1] * H + 6, ENTER[2] * W - 8, ENTER[3] * H - 10
    ready = bool(station.chosen or station.typed.strip())
    shapes = [
        _block(0, PAGE_ROWS * H - 1, SIZE[0], 1, Style(GREY)),
        _block(x, y, w, h, Style("WHITE" if ready else DIM), 6),
        _label(x + w / 2, y + h / 2, "ENTER", "BLACK" if ready else GREY, 26, 0.5),
    ]
    if station.shows_messages:
        lines = (f"Received: {station.received}", f"Sent: {station.sent}")
        shapes += [_label(4, (KEY_ROW + n + 0.5) * H, line, "CYAN", 15, 0, x - 12) for n, line in enumerate(lines)]
        return shapes
    for index, key in enumerate(KEYS):
        left, wide = index * KEY_WIDTH * W + 3, KEY_WIDTH * W - 6
        shapes.append(_block(left, KEY_ROW * H + 2, wide, 2 * H - 6, Style(DIM), 5))
        shapes.append(_label(left + wide / 2, (KEY_ROW + 1) * H - 1, key.replace("\b", "Del"), "WHITE", 21, 0.5))
    return shapes


def _overlay(station: Station) -> list[Shape]:
    shapes, wide = [], ENTER[0] * W
    hidden = station.typed.split(" ", 2)
    secret = hidden[0].upper() == "SIGNIN" and len(hidden) == 3
    typed = " ".join([*hidden[:2], "•" * len(hidden[2])]) if secret else station.typed
    silent = "THE HOST IS SILENT. These values are old, and touches do nothing." * station.host_silent
    if note := silent or (typed and f"> {typed}_") or station.complaint:
        shapes.append(_block(0, (PAGE_ROWS + 1) * H, wide, H, Style("MAGENTA" if silent else "WHITE")))
        shapes.append(_label(6, (PAGE_ROWS + 1.5) * H, note, "BLACK", 17, 0, wide - 12))
    if station.shows_numbers and station.numbers:
        shapes.append(_block(SIZE[0] - 360, (PAGE_ROWS - 1) * H - 2, 360, H, Style(DIM)))
        shapes.append(_label(SIZE[0] - 6, (PAGE_ROWS - 0.5) * H - 2, station.numbers, "WHITE", 16, 1))
    return shapes


def _echo(station: Station) -> list[Shape]:
    if station.echo is None:
        return []
    chosen, (x, y) = station.tables.named(station.chosen), station.echo
    x, y, w, h = chosen.area if isinstance(chosen, Meter) else (x - x % 2, y - y % 2, 2, 2)
    return [Shape(Figure.RECT, (x * W - 5, y * H - 4, w * W + 10, h * H + 8, 7), Style("CYAN", width=3))]


def _target(x: float, y: float) -> list[Shape]:
    white = Style("WHITE", width=2)
    return [
        _block(0, 0, *SIZE, Style("BLACK")),
        Shape(Figure.CIRCLE, (x, y, 14), white),
        Shape(Figure.LINE, (x - 24, y, x + 24, y), white),
        Shape(Figure.LINE, (x, y - 24, x, y + 24), white),
        _label(x, y + 44, "Touch here", "WHITE", 22, 0.5),
    ]


def sprites(station: Station, target: tuple[float, float] | None) -> dict[int, Sprite]:
    """Returns the sprites by layer. `target` is where a calibration wants a touch."""
    found = {y: Sprite(0, y * H, _cells(tuple(row))) for y, row in enumerate(station.grid.rows)}
    meters = station.tables.meters
    found |= _buttons(station) | {_FIRST_METER + n - 1: _meter(m, stale=station.host_silent) for n, m in meters.items()}
    if station.native and not any(sprite.shapes for sprite in found.values()):
        idle = "Touch station, in native mode. Control-D from the host begins command mode."
        found[_TOP] = Sprite(0, 0, (_label(SIZE[0] / 2, SIZE[1] / 2, idle, GREY, 22, 0.5),))
    elif not station.native or station.host_silent:
        parts = {_KEYPAD: _keypad(station), _TOP: _overlay(station), _TOP + 1: _echo(station)}
        found |= {layer: Sprite(0, 0, tuple(shapes)) for layer, shapes in parts.items()}
    return found | ({_TOP + 2: Sprite(0, 0, tuple(_target(*target)))} if target else {})
