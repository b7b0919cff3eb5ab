"""The two overlays: a sheet of facts or help, and the screen of a console that has halted."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.ui.controls.kit import CENTER, Brush, Face, Key, Kit, Part

ROW = 32
PADDING = 22


class Sheet(Part):
    """Shows lines over the display until it is touched. A line of the form `label: text` has two columns."""

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.rows: list[tuple[str, str]] = []
        self._labels = 0.0
        self.hide()

    def show_lines(self, lines: Sequence[str], within: QWidget, beside: QRectF | None = None) -> None:
        kit, unit = self.kit, self.kit.unit
        room = within.geometry().toRectF().adjusted(12, 12, -12, -12)
        if len(lines) > (fit := int((room.height() / unit - 2 * PADDING) // ROW)):
            lines = [*lines[: fit - 1], f" … and {len(lines) - fit + 1} more lines, which opconsole shell would print"]
        parted = (line.partition(": ") for line in lines)
        self.rows = [
            (label, text) if text and len(label) < 14 and label[:1] != " " else ("", label + colon + text)
            for label, colon, text in parted
        ]
        self._labels = max((kit.width(label, 17) + 24 for label, _ in self.rows if label), default=0)
        widths = (kit.width(text, 19, True) + (self._labels if label else 0) for label, text in self.rows)
        width = min(max(max(widths, default=0) + 2 * PADDING + 4, 360) * unit, room.width())
        area = QRectF(0, 0, width, (len(self.rows) * ROW + 2 * PADDING) * unit)
        area.moveBottomLeft(room.bottomLeft())
        if beside:
            beside = beside.translated(within.pos())
            fits_right = beside.right() + 24 + area.width() <= room.right()
            area.moveLeft(beside.right() + 24 if fits_right else max(beside.left() - 24 - area.width(), room.left()))
            area.moveTop(min(max(beside.center().y() - area.height() / 2, room.top()), room.bottom() - area.height()))
        self.setGeometry(area.toRect())
        self.setVisible(bool(self.rows))
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.kit.submit("CANCEL")

    def draw(self, brush: Brush) -> None:
        brush.box((0, 0, brush.w, brush.h), "BAR", "BAR_MUTED", radius=10)
        for index, (label, text) in enumerate(self.rows):
            y, x = PADDING + index * ROW, PADDING + (self._labels if label else 0)
            brush.text((PADDING, y, self._labels, ROW), label, 17, "BAR_MUTED")
            brush.text((x, y, brush.w - x - PADDING, ROW), text, 19, "BAR_TEXT", bold=not text.startswith(" "))


class HaltScreen(Part):
    """Hides the values of a console that can no longer keep them current."""

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.cause = ""
        self.restart = Key(self, kit, "Restart the console", face=Face.ACCENT, size=22)
        self.hide()

    def show_cause(self, cause: str) -> None:
        self.cause = cause
        self.setVisible(bool(cause))
        self.raise_()
        self.update()

    def arrange(self) -> None:
        w, h = self.extent
        self.place(self.restart, w / 2 - 160, h / 2 + 90, 320, 72)

    def draw(self, brush: Brush) -> None:
        w, middle = brush.w, brush.h / 2
        brush.fill("BAR")
        brush.text((40, middle - 170, w - 80, 80), "This console is not live", 52, "BAR_TEXT", bold=True, align=CENTER)
        brush.text((120, middle - 80, w - 240, 80), self.cause, 24, "BAR_TEXT", align=CENTER)
        advice = "The plant carries on without it. The details are in console.log, in the data folder."
        brush.text((120, middle + 6, w - 240, 50), advice, 20, "BAR_MUTED", align=CENTER)
