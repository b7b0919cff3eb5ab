"""The replay's time slider. It shows one hour with its alarms, and the operator drags the moment along it."""

import time

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.language.times import stamp
from console.modules.window_messages import ReplayPosition
from console.ui.controls.kit import LEFT, RIGHT, Brush, Key, Kit, PartWithTargets

KEYS = 250  # the room for two keys at each end
STOPS = 12  # the places at which the keyboard's cursor stops


class Scrubber(PartWithTargets):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.scrub, self.moment, self._dragging = ReplayPosition(), 0.0, False
        self.keys = {
            "‹ Hour": Key(self, kit, "‹ Hour", size=16),
            "‹ Alarm": Key(self, kit, "‹ Alarm", "REPLAY PREVIOUS", size=16),
            "Alarm ›": Key(self, kit, "Alarm ›", "REPLAY NEXT", size=16),
            "Hour ›": Key(self, kit, "Hour ›", size=16),
        }
        self.hide()

    def show_moment(self, moment: float, scrub: ReplayPosition | None = None) -> None:
        self.scrub = scrub or self.scrub
        length = self.scrub.end - self.scrub.start
        if moment > self.scrub.end and length:  # it has played past the end
            self.scrub = ReplayPosition(moment, moment - length / 2, moment + length / 2, self.scrub.marks)
        self.moment = self.moment if self._dragging else moment
        self.keys["‹ Hour"].line = f"REPLAY {stamp(moment - 3600)}"
        self.keys["Hour ›"].line = f"REPLAY {stamp(min(moment + 3600, time.time() - 1))}"
        self.update()

    def arrange(self) -> None:
        for key, x in zip(self.keys.values(), (16, 126, self.extent[0] - 230, self.extent[0] - 120), strict=True):
            self.place(key, x, 2, 104, 48)

    def touch_areas(self) -> list[QRectF]:
        wide = (self.extent[0] - 2 * KEYS) / STOPS
        return [QRectF(self.kit.rect((KEYS + index * wide, 6, wide, 40))) for index in range(STOPS)]

    def _x(self, moment: float) -> float:
        start, end = self.scrub.start, self.scrub.end
        return KEYS + (self.extent[0] - 2 * KEYS) * (moment - start) / max(end - start, 1)

    def _line_for(self, x: float) -> str:
        share = min(max((x - KEYS) / (self.extent[0] - 2 * KEYS), 0), 1)
        self.moment = min(self.scrub.start + share * (self.scrub.end - self.scrub.start), time.time())
        return f"REPLAY {stamp(self.moment)}"

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._dragging = True
        self._line_for(event.position().x() / self.kit.unit)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._dragging = False
        self.kit.submit(self._line_for(event.position().x() / self.kit.unit))

    def draw(self, brush: Brush) -> None:
        scrub, wide = self.scrub, brush.w - 2 * KEYS
        brush.fill("REPLAY")
        brush.box((KEYS, 20, wide, 8), "BAR", radius=4)
        for mark in (mark for mark in scrub.marks if scrub.start <= mark.time <= scrub.end):
            brush.fill(f"PRIORITY{mark.priority}", (self._x(mark.time) - 1.5, 8, 3, 20))
        for moment, align in ((scrub.start, LEFT), (scrub.end, RIGHT)):
            clock = time.strftime("%H:%M", time.localtime(moment))
            brush.text((KEYS, 34, wide, 20), clock, 14, "ON_ACCENT", align=align)
        x = min(max(self._x(self.moment), KEYS), KEYS + wide)
        brush.box((x - 13, 11, 26, 26), "ON_ACCENT", "BAR", radius=13, width=2)
        if self._dragging:
            label = time.strftime("%H:%M:%S", time.localtime(self.moment))
            brush.text((x + 22 if x < brush.w / 2 else x - 122, 30, 100, 24), label, 17, "ON_ACCENT", bold=True)
