"""Replaces a readout's number by copying ready-made digits, which costs a fraction of drawing text."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QImage, QPainter

from console.graphics.shapes import Shape
from console.painting.lettering import Readout
from console.painting.theme import Face, Theme

Pixels = NDArray[np.uint32]
CHARACTERS = "0123456789.−"
MOST_TILES = 2000


def pixels_of(image: QImage) -> Pixels:
    """The image's own memory, as rows. It is valid while the image lives and is not shared."""
    return np.frombuffer(image.bits(), np.uint32).reshape(image.height(), image.width())


class Field:
    """A readout on a flat colour. Tiles are stored column by column, so that joining them sets them side by side."""

    __slots__ = ("across", "blank", "column", "columns", "digits", "units")

    def __init__(self, columns: Pixels, digits: dict[str, bytes], units: bytes, backdrop: bytes, across: float) -> None:
        self.columns, self.digits, self.units, self.across = columns, digits.__getitem__, units, across
        self.column = backdrop * columns.shape[1]
        self.blank = columns.shape[0] - len(units) // len(self.column)

    def compose(self, text: str) -> Pixels | None:
        """None for text that is not a number, or does not fit."""
        try:
            number = b"".join(map(self.digits, text))
        except KeyError:
            return None
        column = self.column
        spare = self.blank - len(number) // len(column)
        if spare < 0:
            return None
        before = int(spare * self.across)
        data = b"".join((column * before, number, self.units, column * (spare - before)))
        return np.ndarray(self.columns.shape, np.uint32, data)


class Tiles:
    def __init__(self, theme: Theme) -> None:
        self._theme = theme
        self._digits: dict[object, dict[str, bytes]] = {}
        self._units: dict[object, bytes] = {}

    def field_for(self, shape: Shape, layout: Readout, frame: Pixels) -> Field | None:
        """A field for a readout that has been painted, if tiles give exactly the pixels that are there.

        That one test covers a backdrop that is not flat, something drawn on top, and a font that does not tile.
        """
        left, top, right, bottom = layout.field
        if (
            layout.shrunk
            or shape.style.backing
            or min(left, top) < 0
            or bottom > frame.shape[0]
            or right > frame.shape[1]
        ):
            return None
        if len(self._digits) + len(self._units) > MOST_TILES:
            self._digits.clear()
            self._units.clear()
        columns = frame[top:bottom, left:right].T
        backdrop, number = int(columns[0, 0]), layout.number
        rows = (number.height, number.baseline - top)
        key = (number.face, shape.style.colour, backdrop, rows)
        if key not in self._digits:
            ink = self._theme[shape.style.colour]
            self._digits[key] = {
                digit: _tile(digit, number.face, 0, round(number.face.width(digit)), rows, ink, backdrop)
                for digit in CHARACTERS
            }
        if (units_key := (key, shape.extra)) not in self._units:
            face, ink = layout.units_face, self._theme["MUTED"]
            self._units[units_key] = _tile(
                shape.extra, face, layout.units_left, layout.units_width, rows, ink, backdrop
            )
        field = Field(columns, self._digits[key], self._units[units_key], columns[0, 0].tobytes(), shape.style.across)
        composed = field.compose(shape.text)
        return field if composed is not None and np.array_equal(composed, columns) else None


def _tile(text: str, face: Face, left: int, width: int, rows: tuple[int, int], ink: QColor, backdrop: int) -> bytes:
    if width < 1:
        return b""
    image = QImage(width, rows[0], QImage.Format.Format_RGB32)
    image.fill(backdrop)
    painter = QPainter(image)
    painter.setFont(face.font)
    painter.setPen(ink)
    painter.drawText(QPointF(left, rows[1]), text)
    painter.end()
    return pixels_of(image).T.tobytes()
