"""The day and night themes, and the one font."""

import tomllib
from functools import cache

import font_roboto
from PySide6.QtGui import QColor, QFont, QFontDatabase, QFontMetricsF

from console import shipped
from console.graphics.shapes import PURE_COLOURS


class Theme(dict[str, QColor]):
    """Colours by name in capitals. It also takes #rrggbb."""

    def __init__(self, name: str) -> None:
        table = tomllib.loads((shipped.RESOURCES / "themes" / f"{name}.toml").read_text(encoding="utf-8"))
        super().__init__({key.upper(): QColor(value) for key, value in {**table, **PURE_COLOURS}.items()})
        self.name = name

    def __missing__(self, key: str) -> QColor:
        return QColor(key)


@cache
def install_font() -> None:
    """Call from the GUI thread, once the application exists."""
    for face in ("Roboto", "RobotoBold"):
        QFontDatabase.addApplicationFont(font_roboto.font_files[face])


class Face:
    """The font at one size. Qt's fonts belong to a thread, so each thread keeps its own `Faces`."""

    MOST_WIDTHS = 4096

    def __init__(self, pixels: int, bold: bool, tiled: bool) -> None:
        self.pixels = pixels
        self.font = QFont("Roboto")
        self.font.setPixelSize(pixels)
        self.font.setBold(bold)
        self.font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
        # Whole-pixel advances with no kerning let a number be put together from ready-made digits.
        hinting = QFont.HintingPreference
        self.font.setHintingPreference(hinting.PreferFullHinting if tiled else hinting.PreferVerticalHinting)
        self.font.setKerning(not tiled)
        self.metrics = QFontMetricsF(self.font)
        self._widths: dict[str, float] = {}

    def width(self, text: str) -> float:
        width = self._widths.get(text)
        if width is None:
            if len(self._widths) > self.MOST_WIDTHS:
                self._widths.clear()
            width = self._widths[text] = self.metrics.horizontalAdvance(text)
        return width


class Faces(dict[tuple[int, bool, bool], Face]):
    def __missing__(self, key: tuple[int, bool, bool]) -> Face:
        face = self[key] = Face(*key)
        return face

    def at(self, pixels: float, bold: bool = False, *, tiled: bool = False) -> Face:
        return self[min(max(round(pixels), 1), 4096), bold, tiled]
