"""Lays out text and readouts in pixels."""

from typing import NamedTuple

from PySide6.QtCore import Qt

from console.graphics.shapes import LINE_HEIGHT, Shape
from console.painting.font import Face, Faces

BASELINE = 0.95  # below the top of a line, in font sizes
SMALLEST_SHRINK = 0.7
UNITS_SIZE = 0.6
UNITS_GAP = 0.22


class Line(NamedTuple):
    face: Face
    text: str
    left: float
    top: int
    width: float
    height: int
    baseline: int


class Readout(NamedTuple):
    number: Line
    units_face: Face
    units_left: int  # from the number's end
    units_width: int  # with that gap
    field: tuple[int, int, int, int]  # left, top, right, bottom
    shrunk: bool


def _rows(shape: Shape, y: float, scale: float) -> tuple[int, int, int]:
    size = shape.style.size * scale
    top = y + shape.points[1] * scale - shape.style.down * size * LINE_HEIGHT
    return round(top), max(round(size * LINE_HEIGHT), 1), round(top) + round(size * BASELINE)


def lay_out_text(shape: Shape, x: float, y: float, scale: float, faces: Faces) -> Line:
    """Text that is wider than its room shrinks a little, and then ends in an ellipsis."""
    style, text, room = shape.style, shape.text, shape.points[2] * scale
    face = faces.at(style.size * scale, style.bold)
    if room and face.width(text) > room:
        face = faces.at(int(face.pixels * max(room / face.width(text), SMALLEST_SHRINK)), style.bold)
        if face.width(text) > room + 1:
            text = face.metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
    width = face.width(text)
    top, height, baseline = _rows(shape, y, scale)
    return Line(face, text, x + shape.points[0] * scale - style.across * width, top, width, height, baseline)


def lay_out_readout(shape: Shape, x: float, y: float, scale: float, faces: Faces) -> Readout:
    """A number is never cut off: it shrinks until it fits, or turns into hashes."""
    style, text = shape.style, shape.text
    left = round(x + shape.points[0] * scale)
    room = max(round(shape.points[2] * scale), 1)
    full = pixels = max(round(style.size * scale), 1)
    while True:
        face, units_face = (
            faces.at(pixels, style.bold),
            faces.at(max(pixels * UNITS_SIZE, min(pixels * 0.85, 14 * scale))),
        )
        gap = max(round(pixels * UNITS_GAP), 1)
        units_width = gap + round(units_face.width(shape.extra)) + 1 if shape.extra else 0
        width = face.number_width(text) or round(face.width(text))
        if width + units_width <= room or text == "###":
            break
        if pixels <= min(full, 6):
            text = "###"
        else:
            pixels = max(min(pixels - 1, pixels * room // (width + units_width)), min(full, 6))
    top, height, baseline = _rows(shape, y, scale)
    number = Line(
        face, text, left + int(max(room - width - units_width, 0) * style.across), top, width, height, baseline
    )
    field = (left, top, left + max(room, width + units_width), top + height)
    return Readout(number, units_face, gap, units_width, field, pixels != full or text != shape.text)
