"""Changes readouts by copying ready-made digits, which costs a fraction of drawing text.

Digits are equally wide. While a number keeps its length, its sign and its point, only the digits that differ are
copied, for all readouts at once. When its layout changes, its field is put together again from tiles.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QImage, QPainter

from console.graphics.shapes import Shape
from console.painting.font import NUMBER_CHARACTERS, Face
from console.painting.text_layout import Readout
from console.painting.theme import Theme

Pixels = NDArray[np.uint32]
MOST_CHARACTERS = 15
MOST_FONTS = 200
_END, _OTHER = len(NUMBER_CHARACTERS), len(NUMBER_CHARACTERS) + 1
_CODES = np.full(ord("−") + 2, _OTHER, np.int8)
_CODES[[*map(ord, NUMBER_CHARACTERS), 0]] = range(_END + 1)


def pixels_of(image: QImage) -> Pixels:
    """Returns the image's own memory as rows. The array is valid while the image lives and is not shared."""
    return np.frombuffer(image.bits(), np.uint32).reshape(image.height(), image.width())


class _Font:
    """The digits in one face and colour, on one flat backdrop."""

    def __init__(self, face: Face, ink: QColor, backdrop: int, height: int, baseline: int) -> None:
        self._backdrop, self._height, self._baseline = backdrop, height, baseline
        tiles = [self.tile(character, face, ink, None, width) for character, width in face.cells.items()]
        # Stored column by column, tiles stand side by side when they are joined.
        self.columns = {character: tile.T.tobytes() for character, tile in zip(NUMBER_CHARACTERS, tiles, strict=True)}
        self.blank = np.full(height, backdrop, np.uint32).tobytes()
        self.units: dict[str, bytes] = {}
        self.advances = np.array([*(tile.shape[1] for tile in tiles), 0, 0])
        inked = np.flatnonzero((np.hstack(tiles[:10]) != backdrop).any(axis=1)).tolist() or [0]
        self.first_row = inked[0]
        self.digits = np.stack([tile[inked[0] : inked[-1] + 1] for tile in tiles[:10]])

    def tile(self, text: str, face: Face, ink: QColor, left: int | None, width: int) -> Pixels:
        """Draws one character of a number. With `left`, it draws ordinary text from that position."""
        image = QImage(max(width, 1), self._height, QImage.Format.Format_RGB32)
        image.fill(self._backdrop)
        with QPainter(image) as painter:
            if left is None:
                face.draw_number(painter, 0, self._baseline, text, ink)
            else:
                painter.setFont(face.font)
                painter.setPen(ink)
                painter.drawText(QPointF(left, self._baseline), text)
        return pixels_of(image)[:, :width].copy()


@dataclass(slots=True)
class _Field:
    font: _Font
    columns: Pixels  # its part of the frame, turned on its side
    left: int
    units: bytes
    across: float
    font_number: int
    top: int

    def compose(self, text: str) -> tuple[bytes, int] | None:
        """Returns the field's pixels and the number's left edge, or None if the text is no number or too long."""
        try:
            number = b"".join(map(self.font.columns.__getitem__, text))
        except KeyError:
            return None
        blank = self.font.blank
        spare = len(self.columns) - (len(number) + len(self.units)) // len(blank)
        if spare < 0 or len(text) > MOST_CHARACTERS:
            return None
        before = int(spare * self.across)
        return b"".join((blank * before, number, self.units, blank * (spare - before))), self.left + before


class Readouts:
    """The readouts of one frame whose digits can be copied from tiles, by layer."""

    def __init__(self, theme: Theme, frame: Pixels, layers: int) -> None:
        self._theme, self._frame, self._transposed = theme, frame, frame.T
        self._font_numbers: dict[object, int] = {}
        self._fonts: list[_Font] = []
        self.fields: dict[int, _Field] = {}
        self._codes = np.zeros((layers, MOST_CHARACTERS + 1), np.int8)  # what each shows now
        self._places = np.zeros((layers, 3), np.intp)  # its font's number, its number's left edge, and its top

    def _field(self, shape: Shape, layout: Readout) -> _Field | None:
        left, top, right, bottom = layout.field
        height, width = self._frame.shape
        if layout.shrunk or shape.style.backing or left < 0 or top < 0 or bottom > height or right > width:
            return None
        line = layout.number
        key = (line.face, shape.style.colour, self._frame.item(top, left), line.height, line.baseline - top)
        if (number := self._font_numbers.get(key)) is None:
            if len(self._fonts) >= MOST_FONTS:
                return None
            number = self._font_numbers[key] = len(self._fonts)
            self._fonts.append(_Font(line.face, self._theme[shape.style.colour], *key[2:]))
        font = self._fonts[number]
        if shape.extra not in font.units:
            muted = self._theme["MUTED"]
            tile = font.tile(shape.extra, layout.units_face, muted, layout.units_left, layout.units_width)
            font.units[shape.extra] = tile.T.tobytes()
        columns = self._transposed[left:right, top:bottom]
        return _Field(font, columns, left, font.units[shape.extra], shape.style.across, number, top)

    def adopt(self, layer: int, shape: Shape, layout: Readout) -> None:
        """Takes on a readout that has been painted, if tiles give exactly the pixels that are there.

        That one test covers both a backdrop that is not flat and something drawn on top.
        """
        if (field := self._field(shape, layout)) and (composed := field.compose(shape.text)):
            if composed[0] == field.columns.tobytes():
                self.fields[layer] = field
                self._codes[layer] = _encode([shape.text])[0]
                self._places[layer] = field.font_number, composed[1], field.top

    def paint(self, readouts: Mapping[int, tuple[Shape, Readout]]) -> list[int]:
        """Paints and adopts readouts that nothing covers. Returns the layers that tiles cannot make."""
        places, failed = {}, []
        for layer, (shape, layout) in readouts.items():
            field = self._field(shape, layout)
            composed = field and field.compose(shape.text)
            if field and composed and field.columns.tobytes() == field.font.blank * len(field.columns):
                field.columns[...] = np.ndarray(field.columns.shape, np.uint32, composed[0])
                self.fields[layer], places[layer] = field, (field.font_number, composed[1], field.top)
            else:
                failed.append(layer)
        if layers := list(places):
            self._places[layers] = list(places.values())
            self._codes[layers] = _encode([readouts[layer][0].text for layer in layers])
        return failed

    def change(self, texts: Mapping[int, str]) -> list[int]:
        """Shows new texts in adopted readouts. Returns the layers that must be painted in the ordinary way."""
        layers = np.fromiter(texts, np.intp, len(texts))
        old, new = self._codes[layers], _encode(list(texts.values()))
        self._codes[layers] = new
        alike = (np.maximum(old, 9) == np.maximum(new, 9)).all(axis=1)
        fonts, lefts, tops = self._places[layers].T
        for number in set(fonts[alike].tolist()):
            font, chosen = self._fonts[number], alike & (fonts == number)
            codes = new[chosen]
            rows, cells = np.nonzero(codes != old[chosen])
            ends = font.advances[codes].cumsum(axis=1)[rows, cells]
            y, x = tops[chosen][rows] + font.first_row, lefts[chosen][rows] + ends - font.digits.shape[2]
            self._windows(*font.digits.shape[1:])[y, x] = font.digits[codes[rows, cells]]
        failed = []
        for layer in layers[~alike].tolist():
            field = self.fields[layer]
            if composed := field.compose(texts[layer]):
                field.columns[...] = np.ndarray(field.columns.shape, np.uint32, composed[0])
                self._places[layer, 1] = composed[1]
            else:
                del self.fields[layer]
                failed.append(layer)
        return failed

    def _windows(self, height: int, width: int) -> Pixels:
        """Returns a view of every block of that size in the frame, indexed by the block's corner."""
        rows, across = self._frame.shape
        shape = (rows - height + 1, across - width + 1, height, width)
        return np.ndarray(shape, np.uint32, self._frame, strides=self._frame.strides * 2)


def _encode(texts: list[str]) -> NDArray[np.int8]:
    points = np.array(texts, f"U{MOST_CHARACTERS + 1}").view(np.uint32).reshape(len(texts), -1)
    return _CODES.take(points, mode="clip")
