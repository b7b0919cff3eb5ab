"""Paints shapes through a QPainter, whatever device is behind it."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QBuffer, QByteArray, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QImageReader, QPainter, QPen, QPolygonF, QRegion
from PySide6.QtSvg import QSvgRenderer

from console.graphics.shapes import Figure, Picture, Shape, Style, box_of
from console.painting.flood_fill import enclosed_runs
from console.painting.font import Faces
from console.painting.text_layout import Line, lay_out_readout, lay_out_text
from console.painting.theme import Theme

Rect = tuple[int, int, int, int]  # left, top, right, bottom, in pixels
_HOLLOW = {Figure.BLOCK: Figure.RECT, Figure.SOLID: Figure.POLYGON, Figure.DISC: Figure.CIRCLE}
_STROKED = frozenset({Figure.LINE, Figure.POLYGON, Figure.RECT, Figure.CIRCLE, Figure.ARC})
_FILLED = frozenset({*_HOLLOW, Figure.PIE, Figure.FILL, Figure.IMAGE, Figure.COLUMNS})
_WALLS = _STROKED | {*_HOLLOW, Figure.PIE}
_NO_PEN, _NO_BRUSH = Qt.PenStyle.NoPen, Qt.BrushStyle.NoBrush
MOST_FILL_PIXELS = 40_000_000


class ShapePainter:
    """Coordinates are scaled here, not by Qt, so that edges land on whole pixels at any size."""

    def __init__(self, theme: Theme, faces: Faces, scale: float, page: tuple[float, float]) -> None:
        self.theme, self.faces, self.scale, self._page = theme, faces, scale, page
        self._pens: dict[Style, QPen] = {}
        self._regions = lru_cache(maxsize=512)(self._enclosed)
        self._strokes = lru_cache(maxsize=2048)(self._stroke)

    def bounds(self, shapes: Sequence[Shape], x: float, y: float) -> Rect:
        """Returns the rectangle of pixels that the shapes can touch, when drawn from x, y."""
        scale = self.scale
        left = top = math.inf
        right = bottom = -math.inf
        for shape in shapes:
            if shape.figure is Figure.READOUT:
                x0, y0, x1, y1 = map(float, lay_out_readout(shape, x, y, scale, self.faces).field)
                margin: float = self.margin_of(shape)
            elif shape.figure is Figure.TEXT:
                line = lay_out_text(shape, x, y, scale, self.faces)
                x0, y0, x1, y1 = line.left, line.top, line.left + line.width, line.top + line.height
                margin = 1 + line.height * 0.12  # accents and slanted ends reach past the line
            else:
                box = box_of(shape)
                x0, y0 = x + box.x * scale, y + box.y * scale
                x1, y1 = x0 + box.w * scale, y0 + box.h * scale
                margin = 1.5 + (shape.style.width * scale * 0.71 if shape.figure not in _FILLED else 0)  # a square cap
            left, top = min(left, x0 - margin), min(top, y0 - margin)
            right, bottom = max(right, x1 + margin), max(bottom, y1 + margin)
        return (math.floor(left), math.floor(top), math.ceil(right), math.ceil(bottom)) if shapes else (0, 0, 0, 0)

    def margin_of(self, readout: Shape) -> int:
        return math.ceil(1 + readout.style.size * self.scale * 0.05)

    def paint(
        self, painter: QPainter, shapes: Sequence[Shape], x: float, y: float, *, lit: bool, wanted: Sequence[bool] = ()
    ) -> None:
        """Blinking shapes are painted only when `lit`. A shape that is false in `wanted` is skipped."""
        for index, shape in enumerate(shapes):
            if (lit or not shape.style.blink) and (not wanted or wanted[index]):
                if shape.figure is Figure.FILL:
                    self._fill(painter, shape, shapes[:index], x, y, lit)
                else:
                    self._shape(painter, shape, x, y)

    def _colour(self, style: Style) -> QColor:
        colour = self.theme[style.colour]
        if style.opacity == 1:
            return colour
        return QColor(colour.red(), colour.green(), colour.blue(), int(255 * style.opacity))

    def _pen(self, style: Style) -> QPen:
        pen = self._pens.get(style)
        if pen is None:
            if len(self._pens) > 1000:
                self._pens.clear()
            # Thin vectors that meet should close their corner; a thick pipe should end where it says.
            cap = Qt.PenCapStyle.SquareCap if style.width <= 3 else Qt.PenCapStyle.FlatCap
            width = max(round(style.width * self.scale), 1)
            dashes = Qt.PenStyle.DashLine if style.dashed else Qt.PenStyle.SolidLine
            pen = self._pens[style] = QPen(self._colour(style), width, dashes, cap, Qt.PenJoinStyle.RoundJoin)
        return pen

    def _shape(self, painter: QPainter, shape: Shape, x: float, y: float, pen: QPen | None = None) -> None:
        figure, points, style, scale = shape.figure, shape.points, shape.style, self.scale
        if figure is Figure.TEXT:
            self._line_of_text(painter, lay_out_text(shape, x, y, scale, self.faces), style)
            return
        if figure is Figure.READOUT:
            readout = lay_out_readout(shape, x, y, scale, self.faces)
            number = readout.number
            self._line_of_text(painter, number, style, in_cells=bool(number.face.number_width(number.text)))
            if shape.extra:
                painter.setPen(self.theme["MUTED"])
                painter.setFont(readout.units_face.font)
                painter.drawText(QPointF(number.left + number.width + readout.units_left, number.baseline), shape.extra)
            return
        if figure is Figure.IMAGE:
            width, height = points[2:4] if points[2] else self._page
            corner = round(x + points[0] * scale), round(y + points[1] * scale)
            _draw_picture(painter, shape.extra, QRectF(*corner, round(width * scale), round(height * scale)))
            return
        if figure is Figure.COLUMNS:
            self._columns(painter, np.frombuffer(shape.extra).reshape(-1, 4) * scale + (x, y, x, y), style)
            return
        own, brush, draw, arguments = (self._strokes if len(points) < 32 else self._stroke)(shape, x, y)
        painter.setPen(pen or own)
        painter.setBrush(_NO_BRUSH if pen else brush)
        draw(painter, *arguments)

    def _columns(self, painter: QPainter, bars: NDArray[np.float64], style: Style) -> None:
        """Paints all bars as one 1-bit image. A call into Qt for each would keep the window's thread waiting."""
        if not len(bars):
            return
        left, top, right, bottom = np.rint(bars).astype(np.int32).T
        right, bottom = np.maximum(right, left + 1), np.maximum(bottom, top + 1)
        x, y = int(left.min()), int(top.min())
        width, height = int(right.max()) - x, int(bottom.max()) - y
        if width * height > MOST_FILL_PIXELS:
            return
        tops, bottoms = np.full(width, height, np.int32), np.zeros(width, np.int32)
        for across in range(int((right - left).max())):  # on a small screen, several bars share a pixel
            places = np.minimum(left + across, right - 1) - x
            np.minimum.at(tops, places, top - y)
            np.maximum.at(bottoms, places, bottom - y)
        rows = np.arange(height, dtype=np.int32)[:, None]
        bits = np.packbits((rows >= tops) & (rows < bottoms), axis=1)
        image = QImage(bits.data, width, height, bits.shape[1], QImage.Format.Format_Mono)
        image.setColorTable([0, self._colour(style).rgba()])
        painter.drawImage(x, y, image)

    def _stroke(self, shape: Shape, x: float, y: float) -> tuple[Any, Any, Callable[..., None], tuple[Any, ...]]:
        """Returns the pen, the brush, and the QPainter method with its arguments."""
        figure, points, style, scale = shape.figure, shape.points, shape.style, self.scale
        px, py, stroked = x + points[0] * scale, y + points[1] * scale, figure in _STROKED
        pen, brush = (self._pen(style), _NO_BRUSH) if stroked else (_NO_PEN, self._colour(style))
        half = self._pen(style).width() % 2 / 2 if stroked else 0.0
        if figure in (Figure.RECT, Figure.BLOCK):
            left, top = round(px - half) + half, round(py - half) + half
            width = max(round(px + points[2] * scale - half) + half - left, 1)
            height = max(round(py + points[3] * scale - half) + half - top, 1)
            radius = min(points[4] * scale, width / 2, height / 2)
            return pen, brush, QPainter.drawRoundedRect, (QRectF(left, top, width, height), radius, radius)
        if figure in (Figure.CIRCLE, Figure.DISC):
            return pen, brush, QPainter.drawEllipse, (QPointF(px, py), points[2] * scale, points[2] * scale)
        if figure in (Figure.ARC, Figure.PIE):
            r, span = points[2] * scale, round(-16 * min(max(points[4] - points[3], -360), 360))
            draw = QPainter.drawArc if figure is Figure.ARC else QPainter.drawPie
            start = round(16 * (90 - points[3] % 360))  # ours run clockwise from twelve o'clock
            return pen, brush, draw if span else lambda *_: None, (QRectF(px - r, py - r, 2 * r, 2 * r), start, span)
        if figure is Figure.POINT:
            side = self._pen(style).width()
            return pen, brush, QPainter.drawRect, (QRectF(round(px) - side // 2, round(py) - side // 2, side, side),)
        corners = [(x + cx * scale, y + cy * scale) for cx, cy in zip(points[0::2], points[1::2], strict=True)]
        if all(a[0] == b[0] or a[1] == b[1] for a, b in pairwise(corners)):
            corners = [(round(cx - half) + half, round(cy - half) + half) for cx, cy in corners]
        polygon = QPolygonF([QPointF(*corner) for corner in corners])
        return pen, brush, QPainter.drawPolyline if figure is Figure.LINE else QPainter.drawPolygon, (polygon,)

    def _line_of_text(self, painter: QPainter, line: Line, style: Style, *, in_cells: bool = False) -> None:
        if style.backing:
            backing = QRectF(round(line.left) - 1, line.top, round(line.width) + 2, line.height)
            painter.fillRect(backing, self.theme[style.backing])
        if in_cells:
            line.face.draw_number(painter, round(line.left), line.baseline, line.text, self.theme[style.colour])
            return
        painter.setPen(self.theme[style.colour])
        painter.setFont(line.face.font)
        painter.drawText(QPointF(line.left, line.baseline), line.text)

    def _fill(self, painter: QPainter, fill: Shape, before: Sequence[Shape], x: float, y: float, lit: bool) -> None:
        walls = tuple(shape for shape in before if shape.figure in _WALLS)
        region = self._regions(walls, fill.points, x % 1, y % 1).translated(math.floor(x), math.floor(y))
        if region.isEmpty():
            return
        painter.save()
        painter.setClipRegion(region, Qt.ClipOperation.IntersectClip)
        painter.fillRect(region.boundingRect(), self._colour(fill.style))
        # The region reaches the middle of its walls, so their smooth inner edges are drawn again.
        self.paint(painter, [wall for wall in walls if wall.figure in _STROKED], x, y, lit=lit)
        painter.restore()

    def _enclosed(self, walls: tuple[Shape, ...], point: tuple[float, ...], x: float, y: float) -> QRegion:
        left, top, right, bottom = self.bounds(walls, x, y)
        reach = round(max(self._page) * self.scale * 1.25)
        left, top, right, bottom = max(left, -reach), max(top, -reach), min(right, reach), min(bottom, reach)
        region = QRegion()
        if right <= left or bottom <= top or (right - left) * (bottom - top) > MOST_FILL_PIXELS:
            return region
        mask = QImage(right - left, bottom - top, QImage.Format.Format_Grayscale8)
        mask.fill(0)
        painter = QPainter(mask)
        for wall in walls:
            width = self._pen(wall.style).width() - 2 if wall.figure in _STROKED else 1
            pen = QPen(QColor("white"), max(width, 1))
            self._shape(painter, wall._replace(figure=_HOLLOW.get(wall.figure, wall.figure)), x - left, y - top, pen)
        painter.end()
        seed = int(x - left + point[0] * self.scale), int(y - top + point[1] * self.scale)
        for row, start, end in enclosed_runs(mask, *seed):
            region += QRegion(left + start, top + row, end - start, 1)
        return region


def _draw_picture(painter: QPainter, picture: Picture, room: QRectF) -> None:
    """Draws the picture from the top left of `room`, scaled in proportion."""
    if picture.kind == "svg":
        renderer = QSvgRenderer(QByteArray(picture.data))
        size = renderer.viewBoxF().size()
        if renderer.isValid() and not size.isEmpty():
            painter.save()
            fitted = size.scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
            renderer.render(painter, QRectF(room.topLeft(), fitted))
            painter.restore()
    elif room.width() * room.height() <= MOST_FILL_PIXELS:
        painter.drawImage(room.topLeft(), _scaled_png(picture.data, round(room.width()), round(room.height())))


@lru_cache(maxsize=8)
def _scaled_png(data: bytes, width: int, height: int) -> QImage:
    buffer = QBuffer()
    buffer.setData(data)
    image = QImageReader(buffer, QByteArray(b"png")).read()
    if image.isNull():
        return image
    return image.scaled(width, height, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation)
