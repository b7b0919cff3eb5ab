"""Shows one device's finished images, and reports where it is touched."""

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QEventPoint, QImage, QMouseEvent, QPainter, QPaintEvent, QTouchEvent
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
        self.paints = 0
        self._viewport = Viewport()
        self._finger: int | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_AcceptTouchEvents, touchable)

    @property
    def pixel_size(self) -> tuple[int, int]:
        ratio = self.devicePixelRatioF()
        return max(round(self.width() * ratio), 1), max(round(self.height() * ratio), 1)

    def take(self, update: Update) -> None:
        self._viewport, ratio = update.viewport, self.devicePixelRatioF()
        for patch in update.patches:
            image = patch.image
            if (image.width(), image.height()) == update.size:
                self.image = image
                self.update()
            elif not self.image.isNull():
                with QPainter(self.image) as painter:
                    painter.drawImage(patch.x, patch.y, image)
                area = QRectF(patch.x / ratio, patch.y / ratio, image.width() / ratio, image.height() / ratio)
                self.update(area.toAlignedRect())

    def paintEvent(self, event: QPaintEvent) -> None:
        self.paints += 1
        ratio, area = self.devicePixelRatioF(), QRectF(event.rect())
        with QPainter(self) as painter:
            if (self.image.width(), self.image.height()) != self.pixel_size:
                painter.fillRect(area, self._kit.theme["PAGE"])
            painter.drawImage(area, self.image, QRectF(area.topLeft() * ratio, area.size() * ratio))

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
