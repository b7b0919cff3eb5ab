"""The one font, which comes with the program so that text measures the same everywhere."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from typing import Any

import font_roboto
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QFont, QFontDatabase, QFontMetricsF, QGuiApplication, QImage, QPainter

NUMBER_CHARACTERS = "0123456789.−"
MOST_WIDTHS = 4096
_applications: list[QGuiApplication] = []


@cache
def install_font() -> None:
    """Call from the GUI thread, once the application exists."""
    for face in ("Roboto", "RobotoBold"):
        QFontDatabase.addApplicationFont(font_roboto.font_files[face])


def measurer() -> Callable[[str, float, bool], float]:
    """Returns a function that gives the width of a text at a size, bold or not. It needs no screen."""
    if QGuiApplication.instance() is None:
        _applications.append(QGuiApplication(["opconsole", "-platform", "offscreen"]))
    install_font()
    faces = Faces()
    return lambda text, size, bold: faces.at(100, bold).width(text) * size / 100


class Face:
    """The font at one size. Qt's fonts belong to a thread, so each thread keeps its own `Faces`."""

    def __init__(self, pixels: int, bold: bool) -> None:
        self.pixels = pixels
        self.font = QFont("Roboto")
        self.font.setPixelSize(pixels)
        self.font.setBold(bold)
        self.font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
        self.font.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
        self.metrics = QFontMetricsF(self.font)
        self.width: Callable[[str], float] = lru_cache(maxsize=MOST_WIDTHS)(self.metrics.horizontalAdvance)
        self._glyphs: dict[tuple[str, int], QImage] = {}

    @cached_property
    def cells(self) -> dict[str, int]:
        """Each character of a number has a cell of whole pixels, and all digits have the same."""
        return {c: max(round(self.width("0" if c.isdigit() else c) + 0.1), 1) for c in NUMBER_CHARACTERS}

    def number_width(self, text: str) -> int | None:
        """Returns the width in pixels, or None for text that is not a plain number."""
        try:
            return sum(map(self.cells.__getitem__, text))
        except KeyError:
            return None

    def draw_number(self, painter: QPainter, left: int, baseline: int, text: str, colour: QColor) -> None:
        """Draws cell by cell, so that one digit can later be replaced without touching the next."""
        for character in text:
            painter.drawImage(left, baseline - self.pixels, self._glyph(character, colour))
            left += self.cells[character]

    def _glyph(self, character: str, colour: QColor) -> QImage:
        key, cell = (character, colour.rgba()), self.cells[character]
        if key not in self._glyphs:
            image = QImage(cell, self.pixels + self.pixels // 16 + 1, QImage.Format.Format_ARGB32_Premultiplied)
            image.fill(0)
            with QPainter(image) as painter:
                painter.setFont(self.font)
                painter.setPen(colour)
                painter.drawText(QPointF((cell - self.width(character)) / 2, self.pixels), character)
            self._glyphs[key] = image
        return self._glyphs[key]


class Faces(dict[tuple[int, bool], Face]):
    def __init__(self) -> None:
        self.fits: dict[object, Any] = {}  # how readouts have been fitted into their room

    def __missing__(self, key: tuple[int, bool]) -> Face:
        face = self[key] = Face(*key)
        return face

    def at(self, pixels: float, bold: bool = False) -> Face:
        return self[min(max(round(pixels), 1), 4096), bold]
