"""Lays out text and readouts in pixels."""

from typing import NamedTuple

from PySide6.QtCore import Qt

from console.graphics.shapes import LINE_HEIGHT, Shape, Style
from console.painting.font import MOST_WIDTHS, NUMBER_CHARACTERS, Face, Faces

BASELINE = 0.95  # below the top of a line, in font sizes
SMALLEST_SHRINK = 0.7
UNITS_SIZE = 0.6
UNITS_GAP = 0.22
_NUMBER, _ZEROS = frozenset(NUMBER_CHARACTERS), str.maketrans("123456789", "0" * 9)
_Fit = tuple[Face, Face, int, int, int, int, bool, bool]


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
    top = round(y + shape.points[1] * scale - shape.style.down * size * LINE_HEIGHT)
    return top, round(size * LINE_HEIGHT) or 1, top + round(size * BASELINE)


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


def _fit(text: str, units: str, style: Style, room: int, scale: float, faces: Faces) -> _Fit:
    """A number is never cut off: it shrinks until it fits, or turns into hashes."""
    full = pixels = max(round(style.size * scale), 1)
    while True:
        face = faces.at(pixels, style.bold)
        units_face = faces.at(max(pixels * UNITS_SIZE, min(pixels * 0.85, 14 * scale)))
        gap = max(round(pixels * UNITS_GAP), 1)
        units_width = gap + round(units_face.width(units)) + 1 if units else 0
        width = face.number_width(text) or round(face.width(text))
        if width + units_width <= room or text == "###":
            indent = int(max(room - width - units_width, 0) * style.across)
            return face, units_face, gap, units_width, width, indent, text == "###", pixels != full
        if pixels <= min(full, 6):
            text = "###"
        else:
            pixels = max(min(pixels - 1, pixels * room // (width + units_width)), min(full, 6))


def lay_out_readout(shape: Shape, x: float, y: float, scale: float, faces: Faces) -> Readout:
    _, points, style, text, units = shape
    left, room = round(x + points[0] * scale), round(points[2] * scale) or 1
    # All digits are equally wide, so numbers of one pattern fit alike.
    pattern = text.translate(_ZEROS) if _NUMBER.issuperset(text) else text
    if (fit := faces.fits.get(key := (pattern, units, style, room, scale))) is None:
        if len(faces.fits) >= MOST_WIDTHS:
            faces.fits.clear()
        fit = faces.fits[key] = _fit(*key, faces)
    face, units_face, gap, units_width, width, indent, hashed, shrunk = fit
    top, height, baseline = _rows(shape, y, scale)
    number = Line(face, "###" if hashed else text, left + indent, top, width, height, baseline)
    field = (left, top, left + max(room, width + units_width), top + height)
    return Readout(number, units_face, gap, units_width, field, shrunk or hashed)
