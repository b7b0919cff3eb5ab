"""Shows one device's finished images, and reports where it is touched."""

import threading

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QRegion
from PySide6.QtWidgets import QWidget

from console.graphics.compiled_display import CompiledDisplay
from console.graphics.shapes import MAIN_SCREEN, Box
from console.modules.graphics_driver.driver import Update
from console.painting.surface import Viewport
from console.ui.controls.kit import Kit, PartWithTargets


class Canvas(PartWithTargets):
    resized = Signal(int, int)  # in the screen's own pixels

    def __init__(self, parent: QWidget, kit: Kit, device: int) -> None:
        super().__init__(parent, kit)
        self._device, self._frame = device, "" if device == MAIN_SCREEN else " SIDE"
        self.page, self.in_alarm = CompiledDisplay(""), frozenset[str]()  # for the cursor
        self.image = QImage()
        self._painting = threading.Lock()
        self.paints = 0
        self.moved = False  # the last update put the page elsewhere, or at another scale
        self._viewport = Viewport()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def pixel_size(self) -> tuple[int, int]:
        ratio = self.devicePixelRatioF()
        return max(round(self.width() * ratio), 1), max(round(self.height() * ratio), 1)

    def take(self, update: Update) -> None:
        """Shows the graphics driver's own image, without a copy. It paints at once, while the driver still waits."""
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
                    painter.fillRect(area, self.kit.theme["PAGE"])
                painter.drawImage(area, self.image, QRectF(area.topLeft() * ratio, area.size() * ratio))
        finally:
            self._painting.release()

    @property
    def scale(self) -> float:
        """The number of the window's pixels in one unit of the display."""
        return self._viewport.scale / self.devicePixelRatioF()

    def on_display(self, point: QPointF) -> tuple[float, float]:
        view, ratio = self._viewport, self.devicePixelRatioF()
        return (point.x() * ratio - view.x) / view.scale, (point.y() * ratio - view.y) / view.scale

    def display_point(self, point: QPointF) -> str:
        """Returns the point in display coordinates, written as the end of an input line."""
        return "{:.1f} {:.1f}".format(*self.on_display(point)) + self._frame

    def touch_areas(self) -> list[QRectF]:
        return [self.area_of(target.box) for target in self.page.present(self.in_alarm, self._device)]

    def touch_area_at(self, point: QPointF) -> QRectF | None:
        target = self.page.target_at(*self.on_display(point), self.in_alarm, self._device)
        return self.area_of(target.box) if target else None

    def area_of(self, box: Box) -> QRectF:
        view, ratio = self._viewport, self.devicePixelRatioF()
        x, y, scale = view.x + box.x * view.scale, view.y + box.y * view.scale, view.scale / ratio
        return QRectF(x / ratio, y / ratio, box.w * scale, box.h * scale)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self.resized.emit(*self.pixel_size)
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton:
            self.kit.submit(f"PRESS {self.display_point(event.position())}")

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.kit.submit(f"SLIDE {self.display_point(event.position())}")

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton:
            self.kit.submit("RELEASE")
