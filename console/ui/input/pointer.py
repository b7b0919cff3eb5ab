"""Presses the widget at a point of a window, for any input device, and returns the lines that the widget sends."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget

_LEFT, _NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
_OUTSIDE = QPointF(-1000, -1000)


class Pointer:
    def __init__(self) -> None:
        self.held: QWidget | None = None
        self.source = ""  # whose finger it is
        self.caught: list[str] | None = None  # while an event is being delivered, what the widgets submit
        self._point = QPointF()

    def press(self, surface: QWidget, point: QPointF, source: str) -> list[str]:
        lines = self.abandon()
        self.held, self.source, self._point = surface.childAt(point.toPoint()), source, point
        return lines + self._deliver(QEvent.Type.MouseButtonPress)

    def move(self, point: QPointF) -> list[str]:
        moved, self._point = point != self._point, point
        return self._deliver(QEvent.Type.MouseMove) if moved else []

    def release(self) -> list[str]:
        lines = self._deliver(QEvent.Type.MouseButtonRelease, away=bool(self.held and not self.held.isVisible()))
        self.held = None
        return lines

    def tap(self, surface: QWidget, point: QPointF, source: str) -> list[str]:
        """A press and its release are sent as one line, which has one answer."""
        lines = self.press(surface, point, source) + self.release()
        match [line.split() for line in lines[-2:]]:
            case [["PRESS", *place], ["RELEASE"]]:
                return [*lines[:-2], " ".join(["TOUCH", *place])]
            case [["BUTTON", number, "DOWN"], ["BUTTON", _, "UP"]]:
                return [*lines[:-2], f"BUTTON {number}"]
        return lines

    def abandon(self) -> list[str]:
        """Releases the held widget outside its area, so that the widget does not act."""
        if self.held is None:
            return []
        self._deliver(QEvent.Type.MouseButtonRelease, away=True)
        self.held = None
        return ["CANCEL"]

    def catch(self, work: Callable[[], object]) -> list[str]:
        outer, lines = self.caught, list[str]()
        self.caught = lines
        try:
            work()
        finally:
            self.caught = outer
        return lines

    def _deliver(self, kind: QEvent.Type, *, away: bool = False) -> list[str]:
        if (widget := self.held) is None:
            return []
        local = _OUTSIDE if away else widget.mapFrom(widget.window(), self._point)
        button = _NONE if kind is QEvent.Type.MouseMove else _LEFT
        buttons = _NONE if kind is QEvent.Type.MouseButtonRelease else _LEFT
        event = QMouseEvent(kind, local, widget.mapToGlobal(local), button, buttons, Qt.KeyboardModifier.NoModifier)
        return self.catch(lambda: QApplication.sendEvent(widget, event))
