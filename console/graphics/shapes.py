"""Shapes: displayable commands with their arguments worked out and their style attached."""

import math
import re
from enum import Enum, auto
from typing import Any, NamedTuple

PURE_COLOURS = {
    "BLACK": "#000000",
    "BLUE": "#0000ff",
    "CYAN": "#00ffff",
    "GREEN": "#00ff00",
    "MAGENTA": "#ff00ff",
    "RED": "#ff0000",
    "WHITE": "#ffffff",
    "YELLOW": "#ffff00",
}
THEME_COLOURS = (
    *("PAGE", "PANEL", "EDGE", "WELL", "INK", "MUTED", "READING", "PIPE", "OUTLINE", "VESSEL", "ACTIVE", "IDLE"),
    *("BAND", "ZONE", "LIQUID", "ACCENT", *(f"PEN{number}" for number in range(1, 9))),
    *("PRIORITY1", "PRIORITY2", "PRIORITY3", "PRIORITY4"),
)
HEX_COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
LINE_HEIGHT = 1.2  # of text, in font sizes
MAIN_SCREEN, SIDE_MONITOR = 1, 2


class Figure(Enum):
    """What a shape is. The comments give its `points`."""

    LINE = auto()  # x, y, x, y…
    POLYGON = auto()  # x, y, x, y…
    SOLID = auto()  # x, y, x, y…
    RECT = auto()  # x, y, w, h, corner radius
    BLOCK = auto()  # x, y, w, h, corner radius
    CIRCLE = auto()  # x, y, r
    DISC = auto()  # x, y, r
    ARC = auto()  # x, y, r, from, to
    PIE = auto()  # x, y, r, from, to
    POINT = auto()  # x, y
    FILL = auto()  # x, y
    TEXT = auto()  # x, y, greatest width or 0
    READOUT = auto()  # x, y, w
    IMAGE = auto()  # x, y, w, h, where a width of 0 fits the page
    COLUMNS = auto()  # x, y, w, h of the room that they stand in

    __hash__ = object.__hash__  # Enum's own is written in Python


class Style(NamedTuple):
    colour: str = "INK"
    backing: str = ""  # behind text
    width: float = 2.0
    size: float = 24.0
    bold: bool = False
    across: float = 0.0  # the anchor of text, from 0 at its left to 1 at its right
    down: float = 0.0
    blink: bool = False
    device: int = MAIN_SCREEN
    opacity: float = 1.0
    dashed: bool = False


class Shape(NamedTuple):
    figure: Figure
    points: tuple[float, ...]
    style: Style
    text: str = ""
    extra: Any = None  # a readout's units; an image's Picture; or the columns' left, top, right and bottom, as float64


class Picture(NamedTuple):
    kind: str  # "svg" or "png"
    data: bytes


class Box(NamedTuple):
    x: float
    y: float
    w: float
    h: float

    def contains(self, x: float, y: float) -> bool:
        return self.x <= x <= self.x + self.w and self.y <= y <= self.y + self.h

    def encloses(self, other: "Box") -> bool:
        return self.contains(other.x, other.y) and self.contains(other.x + other.w, other.y + other.h)

    def moved(self, dx: float, dy: float) -> "Box":
        return Box(self.x + dx, self.y + dy, self.w, self.h)

    def united(self, other: "Box | None") -> "Box":
        if other is None:
            return self
        x, y = min(self.x, other.x), min(self.y, other.y)
        return Box(x, y, max(self.x + self.w, other.x + other.w) - x, max(self.y + self.h, other.y + other.h) - y)


def box_of(shape: Shape, text_width: float | None = None) -> Box:
    """The room that a shape takes. Without a measured width, text is estimated."""
    points, style = shape.points, shape.style
    x, y = points[0], points[1]
    match shape.figure:
        case Figure.READOUT:
            return Box(x, y - style.down * style.size * LINE_HEIGHT, points[2], style.size * LINE_HEIGHT)
        case Figure.TEXT:
            width = len(shape.text) * style.size * 0.56 if text_width is None else text_width
            width = min(width, points[2]) if points[2] else width
            height = style.size * LINE_HEIGHT
            return Box(x - style.across * width, y - style.down * height, width, height)
        case Figure.RECT | Figure.BLOCK | Figure.IMAGE | Figure.COLUMNS:
            return Box(*points[:4])
        case Figure.CIRCLE | Figure.DISC:
            return Box(x - points[2], y - points[2], 2 * points[2], 2 * points[2])
        case Figure.ARC | Figure.PIE:
            first, last = min(points[3:]), min(max(points[3:]), min(points[3:]) + 360)
            angles = map(math.radians, (first, last, *range(math.ceil(first / 90) * 90, math.ceil(last), 90)))
            rim = [n for angle in angles for n in (x + points[2] * math.sin(angle), y - points[2] * math.cos(angle))]
            points = (*rim, x, y) if shape.figure is Figure.PIE else tuple(rim)
    xs, ys = points[0::2], points[1::2]
    return Box(min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys))


def extent(shapes: "list[Shape] | tuple[Shape, ...]") -> Box | None:
    box = None
    for shape in shapes:
        box = box_of(shape).united(box)
    return box
