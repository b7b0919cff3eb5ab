"""Writes tables and a picture as a PDF, on landscape A4 pages. All text is plain text."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextOption

from console.graphics.shapes import Shape
from console.painting.font import Faces
from console.painting.painter import ShapePainter
from console.painting.theme import Theme

PICTURE = (1400.0, 480.0)
DOTS_PER_POINT = 4
GAP = 3 * DOTS_PER_POINT


class _Pages:
    def __init__(self, writer: QPdfWriter, painter: QPainter, title: str) -> None:
        self._writer, self._painter, self._title = writer, painter, title
        self._wrapping = QTextOption(Qt.AlignmentFlag.AlignLeft)
        self._wrapping.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.y, self._number = 0.0, 0
        self.heading: Sequence[tuple[str, float]] = ()
        self._begin_page()

    def _begin_page(self) -> None:
        self.y, self._number = 0.0, self._number + 1
        self.row([(self._title, 92), (f"Page {self._number}", 8)], size=12, bold=True, ruled=False)
        self.y += GAP
        if self.heading:
            self.row(self.heading, bold=True)

    def keep_together(self, rows: int) -> None:
        """Starts a new page unless that many rows fit, so that no heading is left alone at the bottom."""
        if self.y + rows * 6 * GAP > self._writer.height():
            self._writer.newPage()
            self._begin_page()

    def picture(self, picture: "Picture") -> None:
        scale = self._writer.width() / PICTURE[0]
        self._painter.save()
        shape_painter = ShapePainter(Theme("day"), Faces(), scale, PICTURE)
        shape_painter.paint(self._painter, picture(*PICTURE), 0, self.y + 3 * GAP, lit=True)
        self._painter.restore()
        self.y += PICTURE[1] * scale + 3 * GAP

    def row(self, cells: Sequence[tuple[str, float]], *, size: int = 8, bold: bool = False, ruled: bool = True) -> None:
        painter, font = self._painter, QFont("Roboto")
        font.setPixelSize(size * DOTS_PER_POINT)
        font.setBold(bold)
        painter.setFont(font)
        unit, x, boxes = self._writer.width() / sum(width for _, width in cells), 0.0, []
        for text, width in cells:
            if width:
                boxes.append((QRectF(x, 0, width * unit - 2 * GAP, self._writer.height()), text))
            x += width * unit
        height = max(painter.boundingRect(box, text, self._wrapping).height() for box, text in boxes) + 2 * GAP
        if self.y + height > self._writer.height() and self.y > self._writer.height() / 4:
            self._writer.newPage()
            self._begin_page()
            painter.setFont(font)
        painter.setPen(QColor("black"))
        for box, text in boxes:
            painter.drawText(box.translated(0, self.y + GAP), text, self._wrapping)
        self.y += height
        if ruled:
            painter.fillRect(QRectF(0, self.y, self._writer.width(), 3 if bold else 1), QColor("#9aa2aa"))


Picture = Callable[[float, float], Sequence[Shape]]  # draws itself in a width and a height
Table = tuple[Sequence[tuple[str, float]], Sequence[Sequence[str]]]


def tables_as_pdf(
    title: str, facts: Sequence[tuple[str, str]], tables: Sequence[Table], picture: Picture | None = None
) -> bytes:
    """A table is its headings, each with its share of the width, and its rows. A column with no share is left out."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setResolution(72 * DOTS_PER_POINT)
    margins = QMarginsF(36, 36, 36, 36)
    writer.setPageLayout(QPageLayout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape, margins))
    with QPainter(writer) as painter:
        pages = _Pages(writer, painter, title)
        for label, text in facts:
            pages.row([(label, 8), (text, 92)], size=9, ruled=False)
            pages.y -= GAP
        if picture:
            pages.picture(picture)
        for columns, rows in tables:
            pages.y += 4 * GAP
            pages.heading = ()
            pages.keep_together(3)
            pages.row(columns, bold=True)
            pages.heading = columns
            for row in rows:
                pages.row([(text, width) for text, (_, width) in zip(row, columns, strict=True)])
    return bytes(buffer.data().data())
