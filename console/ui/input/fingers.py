"""Decides which contact on a touch screen is the operator's finger. A palm and a second finger do nothing."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QEventPoint, QMouseEvent, QTouchEvent
from PySide6.QtWidgets import QWidget

from console.ui.input.router import InputRouter

PALM = 25.0  # millimetres across
_STATE = QEventPoint.State


class Fingers(QObject):
    """Takes every touch on one top-level window, before any of its parts can."""

    def __init__(self, surface: QWidget, inputs: InputRouter, trackball: bool) -> None:
        """With `trackball`, the system's mouse moves the large cursor, and its right button is ENTER."""
        super().__init__(surface)
        self._surface, self._inputs, self._trackball = surface, inputs, trackball
        self._finger: int | None = None
        self._pinching = False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QTouchEvent):
            self._touch(event)
            event.accept()
            return True
        if isinstance(event, QMouseEvent):
            pressed = event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)
            if pressed:
                self._inputs.note_mouse(event.position())
            if self._trackball:
                self._inputs.cursor.put(self._surface, event.position())
                if event.type() is QEvent.Type.MouseButtonPress and event.button() is Qt.MouseButton.RightButton:
                    self._inputs.submit("ENTER")
            elif pressed:
                self._inputs.cursor.hide()
        return False

    def _is_palm(self, point: QEventPoint) -> bool:
        size, dots = point.ellipseDiameters(), self._surface.screen().physicalDotsPerInch()
        return max(size.width(), size.height()) / min(max(dots, 40), 250) * 25.4 > PALM

    def _touch(self, event: QTouchEvent) -> None:
        inputs, surface = self._inputs, self._surface
        points = event.points()
        fingers = [point for point in points if not self._is_palm(point)]
        landed = [point for point in points if point.state() is _STATE.Pressed]
        if event.type() in (QEvent.Type.TouchCancel, QEvent.Type.TouchBegin):
            if self._finger is not None or self._pinching:
                inputs.abandon()
            self._finger, self._pinching = None, False
        if self._finger is None and not self._pinching and landed:
            # Contacts that land together are the side of a hand, unless they are to pinch.
            alone = len(fingers) == 1 and fingers[0].state() is _STATE.Pressed
            if (
                alone or (len(fingers) == 2 and inputs.pinchable(surface, fingers[0].position()))
            ) and not inputs.touched:
                self._finger = fingers[0].id()
                inputs.land(surface, fingers[0].position())
        inputs.ignored += sum(point.id() != self._finger for point in landed) * (not inputs.can_pinch)
        if len(fingers) == 2 and inputs.can_pinch and (self._finger is not None or self._pinching):
            self._finger, self._pinching = None, True
            inputs.pinch(surface, [point.position() for point in fingers])
        if self._pinching and event.type() is QEvent.Type.TouchEnd:
            self._pinching = False
            inputs.pinch(surface, [])
        for point in (point for point in points if point.id() == self._finger):
            if self._is_palm(point):
                self._finger = None
                inputs.ignored += 1
                inputs.abandon()
            elif point.state() is not _STATE.Pressed:
                self._finger = None if point.state() is _STATE.Released else self._finger
                inputs.drag(surface, point.position(), lifts=self._finger is None)
