"""What the window's parts share: the theme, the unit of length, and a key for a finger."""

import time
from collections.abc import Callable
from enum import Enum

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QResizeEvent
from PySide6.QtWidgets import QAbstractButton, QWidget

from console.painting.font import Faces
from console.painting.theme import Theme

LEFT, CENTER, RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight
DOUBLE_TAP = 0.35
Area = tuple[float, float, float, float]  # x, y, width, height, in units


class Kit:
    """Holds the theme, the fonts and `submit`, which sends a line. A `unit` is one pixel of a 1920×1080 screen."""

    def __init__(self, theme: str, submit: Callable[[str], object]) -> None:
        self.theme, self.submit = Theme(theme), submit
        self.faces = Faces()
        self.unit = 1.0

    def rect(self, area: Area) -> QRect:
        x, y, w, h = (round(length * self.unit) for length in (*area[:2], area[0] + area[2], area[1] + area[3]))
        return QRect(x, y, w - x, h - y)

    def width(self, text: str, size: float, bold: bool = False) -> float:
        return self.faces.at(size * self.unit, bold).width(text) / self.unit


class Brush:
    """Paints one part of the window, in units. Text is always plain text."""

    def __init__(self, widget: QWidget, kit: Kit) -> None:
        self.kit, self.painter = kit, QPainter(widget)
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.w, self.h = widget.width() / kit.unit, widget.height() / kit.unit
        self._whole = widget.rect()

    def __enter__(self) -> "Brush":
        return self

    def __exit__(self, *_: object) -> None:
        self.painter.end()

    def fill(self, colour: str, area: Area | None = None) -> None:
        self.painter.fillRect(self.kit.rect(area) if area else self._whole, self.kit.theme[colour])

    def box(self, area: Area, fill: str = "", edge: str = "", radius: float = 6, width: float = 1) -> None:
        theme, pixels = self.kit.theme, max(round(width * self.kit.unit), 1) if edge else 0
        self.painter.setPen(QPen(theme[edge], pixels) if edge else Qt.PenStyle.NoPen)
        self.painter.setBrush(theme[fill] if fill else Qt.BrushStyle.NoBrush)
        rect = QRectF(self.kit.rect(area)).adjusted(pixels / 2, pixels / 2, -pixels / 2, -pixels / 2)
        self.painter.drawRoundedRect(rect, radius * self.kit.unit, radius * self.kit.unit)

    def stroke(self, colour: str, x: float, y: float, *points: tuple[float, float], width: float = 2.4) -> None:
        unit = self.kit.unit
        pen = QPen(self.kit.theme[colour], width * unit, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
        self.painter.setPen(pen)
        self.painter.drawPolyline(QPolygonF([QPointF((x + dx) * unit, (y + dy) * unit) for dx, dy in points]))

    def triangle(self, colour: str, x: float, y: float) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(self.kit.theme[colour])
        self.painter.drawPolygon([QPointF(x + dx, y + dy) * self.kit.unit for dx, dy in ((0, -8), (14, 0), (0, 8))])

    def text(
        self,
        area: Area,
        text: str,
        size: float,
        colour: str,
        *,
        bold: bool = False,
        align: Qt.AlignmentFlag = LEFT,
        shrink: bool = True,
    ) -> float:
        """Shrinks and wraps the text until it fits, and only then cuts it short. Returns the width used."""
        rect, painter = self.kit.rect(area), self.painter
        flags = align.value | Qt.AlignmentFlag.AlignVCenter.value
        face = self.kit.faces.at(size * self.kit.unit, bold)
        if face.width(text) > rect.width():
            wrapped = flags | Qt.TextFlag.TextWordWrap.value
            for factor in (1, 0.92, 0.84, 0.76, 0.68) if shrink else ():
                face = self.kit.faces.at(size * factor * self.kit.unit, bold)
                needed = face.metrics.boundingRect(QRectF(rect), wrapped, text)
                if needed.width() <= rect.width() and needed.height() <= rect.height():
                    flags = wrapped
                    break
            else:
                text = face.metrics.elidedText(text, Qt.TextElideMode.ElideRight, rect.width())
        painter.setFont(face.font)
        painter.setPen(self.kit.theme[colour])
        painter.drawText(rect, flags, text)
        return min(face.width(text) / self.kit.unit, area[2])

    def outcome(self, x: float, y: float, kind: str) -> None:
        """Draws an objective's outcome: a tick for MET, a cross for MISSED, and otherwise an empty ring."""
        fill = {"MET": "ACCENT", "MISSED": "INK"}.get(kind, "")
        self.box((x - 11, y - 11, 22, 22), fill, "ZONE" * (kind == "OPEN"), 11, 2)
        strokes: dict[str, list[tuple[tuple[float, float], ...]]] = {
            "MET": [((-5, 0), (-1, 4), (5, -4))],
            "MISSED": [((-4, -4), (4, 4)), ((-4, 4), (4, -4))],
        }
        for points in strokes.get(kind, ()):
            self.stroke("PANEL", x, y, *points)

    def tag(self, x: float, middle: float, word: str, fill: str = "INK", ink: str = "PANEL") -> float:
        """Draws a word in a dark box, and returns the width. This marks trouble: warm colours are for alarms only."""
        area = (x, middle - 15, self.kit.width(word, 15, True) + 22, 30)
        self.box(area, fill, radius=5)
        self.text(area, word, 15, ink, bold=True, align=CENTER)
        return area[2]


class Part(QWidget):
    """A part of the window that lays itself out and paints itself in units."""

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent)
        self.kit = kit

    @property
    def extent(self) -> tuple[float, float]:
        return self.width() / self.kit.unit, self.height() / self.kit.unit

    def place(self, child: QWidget, *area: float) -> None:
        child.setGeometry(self.kit.rect((area[0], area[1], area[2], area[3])))

    def arrange(self) -> None:
        pass

    def draw(self, brush: Brush) -> None:
        pass

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        with Brush(self, self.kit) as brush:
            self.draw(brush)


class PartWithTargets(Part):
    """A part with touch targets that are not keys. The cursor frames each target, and the keyboard stops at it."""

    def touch_areas(self) -> list[QRectF]:
        return []

    def touch_area_at(self, point: QPointF) -> QRectF | None:
        return next((spot for spot in self.touch_areas() if spot.contains(point)), None)


class Face(Enum):
    """A key's fill, edge and lettering."""

    LIGHT = ("WELL", "EDGE", "INK")
    LIT = ("ACTIVE", "EDGE", "BAR")  # bright in both themes
    FADED = ("PANEL", "EDGE", "ZONE")
    ACCENT = ("ACCENT", "", "ON_ACCENT")
    DARK = ("BAR_KEY", "", "BAR_TEXT")
    CHOSEN = ("BAR_CHOSEN", "", "BAR_TEXT")
    GREYED = ("BAR_BLANK", "BAR_KEY", "PIPE")
    BLANK = ("BAR_BLANK", "", "BAR_TEXT")


class Key(QAbstractButton):
    """A key sends its `line`, as any input device would. A key without a line only changes the window itself."""

    usable_when_greyed = False

    def __init__(
        self, parent: QWidget, kit: Kit, label: str, line: str = "", face: Face = Face.DARK, size: float = 17
    ) -> None:
        super().__init__(parent)
        self.kit, self.label, self.line, self.face, self.font_size = kit, label, line, face, size
        self.underlined = False
        self._look = (face, label, False)
        self.setAccessibleName(label)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the command line keeps the keyboard
        self.clicked.connect(self.send)

    @property
    def usable(self) -> bool:
        """Whether a touch does anything. A greyed pushbutton is usable, since a touch shows why it is greyed."""
        return self.face not in (Face.FADED, Face.BLANK) and (self.face is not Face.GREYED or self.usable_when_greyed)

    def send(self) -> None:
        if self.line:
            self.kit.submit(self.line)

    def restyle(self, face: Face, label: str | None = None) -> None:
        look = (face, self.label if label is None else label, self.underlined)
        if look != self._look or type(self).paintEvent is not Key.paintEvent:  # another kind may show more
            self.face, self.label, _ = self._look = look
            self.setAccessibleName(self.label)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        fill, edge, ink = self.face.value
        if self.isDown() and self.face is not Face.BLANK:
            fill, edge, ink = "BAND", "ACCENT", "INK"
        with Brush(self, self.kit) as brush:
            w, h = brush.w, brush.h
            brush.box((0, 0, w, h), fill, edge)
            if self.underlined:
                brush.box((w / 2 - 18, h - 6, 36, 3), "BAR_TEXT", radius=1.5)
            if self.label == "Delete":
                brush.stroke(ink, w / 2, h / 2, (-17, 0), (-7, -11), (16, -11), (16, 11), (-7, 11), (-17, 0))
                brush.stroke(ink, w / 2 + 3, h / 2, (-4, -4), (4, 4))
                brush.stroke(ink, w / 2 + 3, h / 2, (-4, 4), (4, -4))
            elif self.label == "Letters":
                brush.box((w / 2 - 17, h / 2 - 12, 34, 24), edge="MUTED", radius=4, width=2)
                for x, y in ((x, y) for x in (-9, -3, 3, 9) for y in (-5, 0)):
                    brush.fill("MUTED", (w / 2 + x - 1.5, h / 2 + y - 1.5, 3, 3))
                brush.fill("MUTED", (w / 2 - 8, h / 2 + 4.5, 16, 2.5))
            elif self.label == "Back":
                brush.stroke(ink, w / 2 - 24, h / 2, (3, -6), (-3, 0), (3, 6))
                brush.text((w / 2 - 11, 0, w / 2 + 8, h), self.label, self.font_size, ink, bold=True)
            else:
                brush.text((3, 2, w - 6, h - 4), self.label, self.font_size, ink, bold=True, align=CENTER)


class GuardedKey(Key):
    """A key that ignores a double tap, and a tap during which its line changed. The operator has read neither."""

    not_before, _pressed_for = 0.0, ""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._pressed_for = self.line

    def send(self) -> None:
        if time.monotonic() >= self.not_before and self.line == self._pressed_for:
            self.not_before = time.monotonic() + DOUBLE_TAP
            super().send()
