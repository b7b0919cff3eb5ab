"""Shows one device's finished images, and reports where it is touched."""

import threading

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QEventPoint, QImage, QMouseEvent, QPainter, QPaintEvent, QRegion, QTouchEvent
from PySide6.QtWidgets import QWidget

from console.graphics.shapes import Box
from console.modules.driver import Update
from console.painting.surface import Viewport
from console.ui.kit import Kit

_TOUCHES = (QEvent.Type.TouchBegin, QEvent.Type.TouchUpdate, QEvent.Type.TouchEnd, QEvent.Type.TouchCancel)


class Canvas(QWidget):
    resized = Signal(int, int)  # in the screen's own pixels

    def __init__(self, parent: QWidget, kit: Kit, *, touchable: bool) -> None:
        super().__init__(parent)
        self._kit, self.touchable = kit, touchable
        self.image = QImage()
        self._painting = threading.Lock()
        self.paints = 0
        self.moved = False  # the last update put the page elsewhere, or at another scale
        self._viewport = Viewport()
        self._finger: int | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_AcceptTouchEvents, touchable)

    @property
    def pixel_size(self) -> tuple[int, int]:
        ratio = self.devicePixelRatioF()
        return max(round(self.width() * ratio), 1), max(round(self.height() * ratio), 1)

    def take(self, update: Update) -> None:
        """Shows the driver's own image, at once, before the driver is let go on. No copy of it is made."""
        ratio, region = self.devicePixelRatioF(), QRegion()
        for left, top, right, bottom in update.changed:
            region += QRectF(QPointF(left, top) / ratio, QPointF(right, bottom) / ratio).toAlignedRect()
        fresh, self.moved = update.image is not self.image, update.viewport != self._viewport
        self.image, self._painting, self._viewport = update.image, update.painting, update.viewport
        self.repaint(QRegion(self.rect()) if fresh else region)

    def blank(self) -> None:
        self.image = QImage()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._painting.acquire(timeout=0.02):  # uncovered just as the driver paints
            QTimer.singleShot(50, self, self.update)
            return
        try:
            self.paints += 1
            ratio, area = self.devicePixelRatioF(), QRectF(event.rect())
            with QPainter(self) as painter:
                if (self.image.width(), self.image.height()) != self.pixel_size:
                    painter.fillRect(area, self._kit.theme["PAGE"])
                painter.drawImage(area, self.image, QRectF(area.topLeft() * ratio, area.size() * ratio))
        finally:
            self._painting.release()

    def display_point(self, point: QPointF) -> str:
        """The point in display coordinates, as the two numbers of an input line."""
        view, ratio = self._viewport, self.devicePixelRatioF()
        return f"{(point.x() * ratio - view.x) / view.scale:.1f} {(point.y() * ratio - view.y) / view.scale:.1f}"

    def area_of(self, box: Box) -> QRectF:
        view, ratio = self._viewport, self.devicePixelRatioF()
        x, y, scale = view.x + box.x * view.scale, view.y + box.y * view.scale, view.scale / ratio
        return QRectF(x / ratio, y / ratio, box.w * scale, box.h * scale)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self.resized.emit(*self.pixel_size)
        if event.type() in _TOUCHES and isinstance(event, QTouchEvent) and self.touchable:
            self._touch(event)
            event.accept()
            return True
        return super().event(event)

    def _touch(self, event: QTouchEvent) -> None:
        """Only the first finger counts, until all have lifted."""
        if event.type() is QEvent.Type.TouchCancel:
            self._finger = None
            self._kit.submit("CANCEL")
        elif event.type() is QEvent.Type.TouchBegin and event.points():
            self._finger = event.points()[0].id()
            self._kit.submit(f"PRESS {self.display_point(event.points()[0].position())}")
        else:
            for point in (point for point in event.points() if point.id() == self._finger):
                if point.state() is not QEventPoint.State.Stationary:
                    self._kit.submit(f"SLIDE {self.display_point(point.position())}")
                if point.state() is QEventPoint.State.Released:
                    self._finger = None
                    self._kit.submit("RELEASE")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.touchable and event.button() is Qt.MouseButton.LeftButton:
            self._kit.submit(f"PRESS {self.display_point(event.position())}")

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.touchable and event.buttons() & Qt.MouseButton.LeftButton:
            self._kit.submit(f"SLIDE {self.display_point(event.position())}")

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.touchable and event.button() is Qt.MouseButton.LeftButton:
            self._kit.submit("RELEASE")
